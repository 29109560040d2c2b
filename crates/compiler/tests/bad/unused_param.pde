field u(x, t)
param D, c
u_t = D * u_xx
