# A breather, 2 sech(x), that focuses twice.
complex field u(x, t)
domain x in -5..5 periodic, t in 0..pi

initial u = 4 / (exp(x) + exp(-x))

u_t = 0.5*i*u_xx + i*abs(u)^2*u
