# Two fields measured at different places and times, in two files. A drifting u turns into v where they meet:
#   u_t = -0.5*u_x + 0.1*u_xx - u*v
#   v_t = 0.2*v_xx + u*v - 0.4*v
# Data: 20 sensors of u read 41 times and 15 of v read 51 times, simulated from truth/two_files.pde with 3% noise.
# Run: pidlc specs/two_files.pde, about 7 s on one core.
field u(x, t), v(x, t)
domain x in 0..10

data "data/two_files_u.csv", "data/two_files_v.csv"

u_t = find({poly({u, v}, 2), derivs(u, x, 2)})
v_t = find({poly({u, v}, 2), derivs(v, x, 2)})

expect u_t = -0.5*u_x + 0.1*u_xx - u*v within 15%
expect v_t = 0.2*v_xx + u*v - 0.4*v within 15%
