# The complex Ginzburg-Landau equation, with an amplitude of thousands.
complex field A(x, t)

data "readings.csv"

A_t = find({A, A*abs(A), A*abs(A)^2, A*abs(A)^4, derivs(A, x, 4)})

expect A_t = 0.01*A + (1e-6 + 1.5e-6*i)*A_xx - (2.5e-9 - 3e-9*i)*A*abs(A)^2 within 15%
