# The complex Ginzburg-Landau equation, with an amplitude of thousands.
# sample: --sensors 40 --times 70 --noise 10%
complex field A(x, t)
domain x in 0..0.3 periodic, t in 0..800

initial A = 600*cos(20*pi*x/3) + 400*i*sin(20*pi*x) + 300*exp(i*100*pi*x/3)

A_t = 0.01*A + (1e-6 + 1.5e-6*i)*A_xx - (2.5e-9 - 3e-9*i)*A*abs(A)^2
