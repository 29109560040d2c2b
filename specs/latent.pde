# A latent field. The position z of a Van der Pol oscillator is measured, and its velocity v is not:
#   v_t = -z + 1.5*v - 1.5*z^2*v
# Data: z read 401 times, simulated from truth/latent.pde with 2% noise.
# Run: pidlc specs/latent.pde, about 2 s on one core.
field z(t), v(t)

data "data/latent.csv"

z_t = v
v_t = find(poly({z, v}, 3))

expect v_t = -z + 1.5*v - 1.5*z^2*v within 10%
