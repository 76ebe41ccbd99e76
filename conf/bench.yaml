level: 4
episodes: 5
