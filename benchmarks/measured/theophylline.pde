# Twelve people each swallow one dose, which passes from the gut to the blood and is then cleared.
field conc(t), gut(t)
input Dose

data "Theoph.csv" { by = Subject }

param ka in 0.2..20 per experiment
param ke in 0.01..0.2 per experiment
param V per experiment
initial conc = 0, gut = Dose

let absorbed = ka * gut

gut_t = -absorbed
conc_t = absorbed / V - ke * conc
