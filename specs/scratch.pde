# Cells that close a scratch, by Fisher-KPP: rho_t = 550*rho_xx + 0.067*rho - 48*rho^2
# x is in micrometres, t in hours, and rho in cells per square micrometre.
# Data: 39 columns counted 25 times, simulated from truth/scratch.pde with 10% noise.
# Run: pidlc specs/scratch.pde, about 3 s on one core.
positive field rho(x, t)
domain x in 0..1900
boundary rho_x = 0 at x = 0, x = 1900

data "data/scratch.csv"

param D in 0..2000

rho_t = D * rho_xx + find(poly(rho, 3) * {1, rho_x})

expect rho_t = 550*rho_xx + 0.067*rho - 48*rho^2 within 25%
