# A layer of cells with a strip 700 micrometres wide scraped off.
positive field rho(x, t)
domain x in 0..1900, t in 0..48

initial rho = 3e-4 * (2.001 + tanh((x - 1300)/60) - tanh((x - 600)/60))
boundary rho_x = 0 at x = 0, x = 1900

rho_t = 550*rho_xx + 0.067*rho - 48*rho^2
