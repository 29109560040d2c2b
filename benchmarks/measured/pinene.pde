# Heated alpha-pinene turns into four other species by first-order steps. Rates are per minute.
field pinene(t), dipentene(t), alloocimene(t), pyronene(t), dimer(t)

data "pinene.csv"

param k1, k2, k3, k4, k5

let pairing = k4 * alloocimene - k5 * dimer

pinene_t = -k1 * pinene - k2 * pinene
dipentene_t = k1 * pinene
alloocimene_t = k2 * pinene - k3 * alloocimene - pairing
pyronene_t = k3 * alloocimene
dimer_t = pairing
