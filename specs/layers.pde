# An unknown function of place. Heat drifts through a rod that conducts better in its second half:
# u_t = diff(k(x)*u_x, x) - 0.8*u_x, with k(x) = 0.2 + 0.1*tanh(x - 5)
# Data: 30 sensors read 41 times, simulated from truth/layers.pde with 2% noise.
# Run: pidlc specs/layers.pde, about 15 s on one core.
field u(x, t)

data "data/layers.csv"

function k(x)

u_t = diff(k(x) * u_x, x) + find({1, u, u_x, u * u_x})

expect u_t = diff(k(x)*u_x, x) - 0.8*u_x within 5%
