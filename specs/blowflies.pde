# An unknown lag:
#   flies_t = 0.7*flies - 0.007*flies*flies(t - 2.5)
# Data: 201 counts, simulated from truth/blowflies.pde with 2% noise.
# Run: pidlc specs/blowflies.pde
field flies(t)

data "data/blowflies.csv"

param lag in 0.5..6

flies_t = find(poly({flies, flies(t - lag)}, 2))

expect flies_t = 0.7*flies - 0.007*flies*flies(t - 2.5) within 5%
