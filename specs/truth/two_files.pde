# Waves of a substrate u drift over two colonies of v, which feed on it.
field u(x, t), v(x, t)
domain x in 0..10 periodic, t in 0..5

initial u = 1 + 0.7*sin(0.6*pi*x), v = exp(-2*(x - 3)^2) + 0.5*exp(-(x - 7)^2)

u_t = -0.5*u_x + 0.1*u_xx - u*v
v_t = 0.2*v_xx + u*v - 0.4*v
