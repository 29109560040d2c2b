# Snowshoe hare and Canada lynx, by the thousands of pelts traded from 1900 to 1920.
field hare(t), lynx(t)

data "hudson-bay-lynx-hare.csv" { t = Year }

let encounters = poly({hare, lynx}, 2)

hare_t = find(encounters)
lynx_t = find(encounters)
