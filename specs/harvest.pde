# Dates, and a change on an unknown day:
#   algae_t = 0.12*algae - 0.0024*algae^2 - 0.07*algae*step(t - 70)
# Data: one reading a day for 121 days, simulated from truth/harvest.pde with 2% noise.
# Run: pidlc specs/harvest.pde
field algae(t)
unit t = "day"

data "data/harvest.csv" { t = date }

param start in 10..110

algae_t = find(poly(algae, 2) * {1, step(t - start)})

expect algae_t = 0.12*algae - 0.0024*algae^2 - 0.07*algae*step(t - 70) within 10%
