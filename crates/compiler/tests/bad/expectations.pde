field u(x, t)
param D
u_t = D * u_xx
expect u_tt = u_xx within 5%
expect u_t = D*u_xx within 5%
expect u_t = u_xx within 0%
expect u_t = u_xx within 5%
expect u_t = 2*u_xx within 5%
