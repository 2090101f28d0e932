price: 3.0
