# A substrate that an enzyme uses up, at a rate that saturates.
field c(t)
domain t in 0..10

initial c = 4

c_t = -0.8*c/(0.5 + c)
