# FitzHugh-Nagumo patterns from three starts. Both species are known to diffuse; how they react is sought.
#   u_t = lap(u) + u - u^3 - v + 0.01
#   v_t = 100*lap(v) + 0.25*(u - v)
# Data: 30 x 30 sensors read 31 times in each, simulated from truth/fitzhugh*.pde with 10% noise.
# Run: pidlc specs/fitzhugh.pde, about 7 minutes on one core.
field u(x, y, t), v(x, y, t)
domain x in 0..150 periodic, y in 0..150 periodic

data "data/fitzhugh_1.csv"
data "data/fitzhugh_2.csv"
data "data/fitzhugh_3.csv"

param Du in 0..5
param Dv in 0..150

let reactions = poly({u, v}, 3) * {1, u_x, u_y, u_xy, v_x, v_y, v_xy}

u_t = Du * lap(u) + find(reactions)
v_t = Dv * lap(v) + find(reactions)

expect u_t = lap(u) + u - u^3 - v + 0.01 within 25%
expect v_t = 100*lap(v) + 0.25*(u - v) within 25%
