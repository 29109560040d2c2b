# A param with its own value in each run:
#   c_t = 1 - k*c, with k = 0.3, 0.4, 0.45, 0.5, 0.6 and 0.75
# Data: six runs of 13 readings, simulated from truth/clearance.pde with 2% noise.
# Run: pidlc specs/clearance.pde
field c(t)

data "data/clearance.csv" { by = run }

param k per experiment

c_t = -k * c + find({1, c^2, t})

expect c_t = 1 - 0.5*c within 5%
