# Cells that close a scratch, in micrometres and hours. They are known to spread; how they multiply is sought.
positive field rho(x, t)
domain x in 0..1900
boundary rho_x = 0 at x = 0, x = 1900

data "data_c.mat" { rho = C[t, x] }

param D in 0..2000

rho_t = D * rho_xx + find(poly(rho, 3) * {1, rho_x})
