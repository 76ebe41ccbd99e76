# Our approximation of the line in Luan et al., "Distributed optimization for real-time railway
# traffic management": 50 km, 9 stations, 15 trains in an hour. All else is our own.
# A cell is 600 m and a step 15 s, so speed 1 is 144 km/h. One direction is modelled.
tracks: 1
stations:
  - {name: Utrecht}
  - {name: Lunetten, distance: 7, loops: 1}
  - {name: Houten, distance: 7, loops: 1}
  - {name: Castellum, distance: 6}
  - {name: Culemborg, distance: 12, loops: 1}
  - {name: Geldermalsen, distance: 13, loops: 1}
  - {name: Zaltbommel, distance: 15, loops: 1}
  - {name: Hedel, distance: 13}
  - {name: Den Bosch, distance: 10}

classes:
  intercity: {speed: 1}
  sprinter: {speed: 1, dwell: 3}
  freight: {speed: 2/3, freight: true}

compress: {headway: 3}
trains:
  - {class: intercity, from: Utrecht, to: Den Bosch, departs: 1, every: 40, count: 6}
  - {class: sprinter, from: Utrecht, to: Den Bosch, stops: all, departs: 10, every: 80, count: 3}
  - {class: sprinter, from: Utrecht, to: Geldermalsen, stops: all, departs: 50, every: 80, count: 3}
  - {class: freight, from: Utrecht, to: Den Bosch, departs: 20, every: 80, count: 3}

entry_delays:
  - {probabilities: {0: 0.2, 20: 0.5, 60: 0.3}}
