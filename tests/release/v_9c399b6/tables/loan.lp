\ An invented loan
Maximize
 profit: 5000 dock + 4200 mill - 1.3 loan + 0.9 made
Subject To
 budget: 4000 dock + 3000 mill - loan + made <= 6500
 needs: made - 4000 dock <= 0
Bounds
 loan <= 1500
 2000 <= made <= 6000
Binary
 dock mill
Semi-continuous
 made
End
