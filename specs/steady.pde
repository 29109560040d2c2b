# A steady problem. A solute drifts and decays in a square: lap(p) = 3*p_x + 8*p
# Data: 600 sensors, simulated from truth/steady.pde with 2% noise.
# Run: pidlc specs/steady.pde, about 2 s on one core.
field p(x, y)
domain x in 0..1, y in 0..1

data "data/steady.csv"

lap(p) = find({poly(p, 2), p_x, p_y})

expect lap(p) = 3*p_x + 8*p within 15%
