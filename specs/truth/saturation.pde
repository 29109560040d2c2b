# Two doses of nutrient in a closed tube.
positive field u(x, t)
domain x in 0..6, t in 0..4

initial u = 0.5 + 4*exp(-2*(x - 2)^2) + 2*exp(-3*(x - 4.3)^2)
boundary u_x = 0 at x = 0, x = 6

u_t = 0.1*u_xx - 0.8*u/(0.5 + u)
