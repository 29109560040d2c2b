field u(x, t)
param D
u_t = D * u_xx + find({2 * u_xx})
