version: 1
tracks: 1
stations:
  - {name: West}
  - {name: Middle, distance: 8, loops: 1}
  - {name: East, distance: 8}
classes:
  local: {speed: 1, dwell: 2}
trains:
  - {class: local, from: West, to: East, stops: all, departs: 1, every: 10, count: 2}
