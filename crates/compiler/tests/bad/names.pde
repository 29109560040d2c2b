field u(x, t), p(x), rho(x, t)
param Dv, Dv
param u_x, pi
let terms = {u, later}
let later = u^2
u_t = dv * u_xx + find(trems)
u_t = u_y + p_t + diff(p^2, t) + roh_x + heat_x
u_t = sine(u) + sin(u, x) + diff(u, u) + sin
