# Blotches of dye that drift and blur.
field c(x, y, t)
domain x in 0..10 periodic, y in 0..10 periodic, t in 0..4

initial c = random(1, 1)

c_t = 0.1*lap(c) - 0.5*c_x
