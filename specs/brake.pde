# One known number for each run, and a column that labels the runs:
#   z_tt = -3*z - 0.1*z_t - 0.3*current^2*z_t
# Data: four runs of 61 readings, simulated from truth/brake.pde with 2% noise.
# Run: pidlc specs/brake.pde
field z(t)
input current

data "data/brake.csv" { by = run }

z_tt = find(poly(current, 2) * {z, z_t})

expect z_tt = -3*z - 0.1*z_t - 0.3*current^2*z_t within 10%
