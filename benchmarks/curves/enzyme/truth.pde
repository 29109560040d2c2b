# A substrate that an enzyme uses up, at a rate that saturates.
# sample: --times 120 --noise 1%
field c(t)
domain t in 0..9
param a = -1.2, b = 1.5

initial c = 5

let curve = a*c/(b + c)

c_t = curve
