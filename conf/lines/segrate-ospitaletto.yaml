# Our approximation of the line in Naldini et al., "Self-organizing railway traffic management".
# The weights and entry delays are the paper's. The layout and the timetable are our own.
# A cell is 600 m and a step 12 s, so speed 1 is 180 km/h and five steps are a minute.
tracks: 2
stations:
  - {name: Segrate}
  - {name: Pioltello, distance: 7, loops: 1}
  - {name: Melzo, distance: 13, loops: 1, parallel: true}
  - {name: Cassano, distance: 12, loops: 1}
  - {name: Treviglio, distance: 11, loops: 2, parallel: true}
  - {name: Romano, distance: 19, loops: 1}
  - {name: Chiari, distance: 20, loops: 1}
  - {name: Rovato, distance: 9, loops: 1}
  - {name: Ospitaletto, distance: 9}

classes:
  high-speed: {speed: 1, weight: [24, 40]}
  intercity: {speed: 1, weight: [19, 27], dwell: 3}
  regional: {speed: 2/3, weight: [21, 36], dwell: 3}
  empty: {speed: 2/3, weight: [15, 18]}
  freight: {speed: 1/2, weight: [15, 24], freight: true}

compress: {headway: 3} # so `departs` gives only the order
trains:
  - {class: high-speed, from: Segrate, to: Ospitaletto, departs: 10, every: 100, count: 4}
  - {class: intercity, from: Segrate, to: Ospitaletto, stops: [Treviglio, Rovato], departs: 20, every: 200, count: 2}
  - {class: regional, from: Segrate, to: Ospitaletto, stops: all, departs: 30, every: 100, count: 4}
  - {class: freight, from: Segrate, to: Ospitaletto, departs: 40, every: 100, count: 3}
  - {class: regional, from: Segrate, to: Treviglio, stops: all, departs: 50, every: 200, count: 2}
  - {class: empty, from: Segrate, to: Treviglio, departs: 150}
  - {class: high-speed, from: Ospitaletto, to: Segrate, departs: 10, every: 100, count: 4}
  - {class: intercity, from: Ospitaletto, to: Segrate, stops: [Rovato, Treviglio], departs: 120, every: 200, count: 2}
  - {class: regional, from: Ospitaletto, to: Segrate, stops: all, departs: 30, every: 100, count: 4}
  - {class: freight, from: Ospitaletto, to: Segrate, departs: 40, every: 100, count: 3}
  - {class: regional, from: Ospitaletto, to: Treviglio, stops: all, departs: 50, every: 200, count: 2}
  - {class: empty, from: Ospitaletto, to: Segrate, departs: 135}

entry_delays: # the paper's Table I: none, or up to 5, 15, 30, 60 and 180 minutes
  - {from: Ospitaletto, probabilities: {0: 0.07, 25: 0.65, 75: 0.21, 150: 0.04, 300: 0.01, 900: 0.02}}
  - {from: Ospitaletto, classes: [freight], probabilities: {0: 0.31, 25: 0.05, 75: 0.11, 150: 0.15, 300: 0.14, 900: 0.24}}
  - {from: Segrate, probabilities: {0: 0.24, 25: 0.47, 75: 0.24, 150: 0.03, 300: 0.01, 900: 0.01}}
  - {from: Segrate, classes: [freight], probabilities: {0: 0.28, 25: 0.07, 75: 0.10, 150: 0.11, 300: 0.17, 900: 0.27}}
