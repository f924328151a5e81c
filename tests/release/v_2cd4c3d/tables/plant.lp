\ An invented plant
Maximize
 profit: 5 dock + 4.2 mill + 3.1 road + 0.7 hours + 10
Subject To
 budget: 4 dock + 3 mill + 2 road + 0.5 hours <= 7.25
 needs: dock - road <= 0
Bounds
 0 <= hours <= 3
Binary
 dock mill road
End
