# A line like that of Kundu and Dutta, "Multi-agent based Synchronous Communication for Dynamic
# Rescheduling in Railway Network": 13 stations, 26 segments, 10 passenger and 3 freight trains, and
# journeys of up to about 180 minutes. All else is our own. A step is a minute.
tracks: 1
stations:
  - {name: A, loops: 1}
  - {name: B, distance: 7, loops: 1}
  - {name: C, distance: 6, loops: 1}
  - {name: D, distance: 7, loops: 1}
  - {name: E, distance: 6, loops: 1}
  - {name: F, distance: 7, loops: 1}
  - {name: G, distance: 16, loops: 1} # so long a line has a signal halfway
  - {name: H, distance: 6, loops: 1}
  - {name: I, distance: 7, loops: 1}
  - {name: J, distance: 6, loops: 1}
  - {name: K, distance: 7, loops: 1}
  - {name: L, distance: 6, loops: 1}
  - {name: M, distance: 7, loops: 1}

classes:
  express: {speed: 1, weight: 3, dwell: 2}
  local: {speed: 1, weight: 2, dwell: 2}
  freight: {speed: 1/2, weight: 1, freight: true}

compress: {headway: 10} # enough for no train to meet a red signal
trains:
  - {class: freight, from: A, to: M, departs: 20, every: 40, count: 3}
  - {class: express, from: A, to: M, stops: [G], departs: 10, every: 20, count: 6}
  - {class: local, from: A, to: M, stops: all, departs: 5, every: 40, count: 4}
