price: 1.0
