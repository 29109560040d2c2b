# A tall soliton that overtakes a short one.
field u(x, t)
domain x in -30..30 periodic, t in 0..20

initial u = 0.5*(1 - tanh(0.5*(x + 20))^2) + 0.25*(1 - tanh(0.35355*(x + 8))^2)

u_t = -6*u*u_x - u_xxx
