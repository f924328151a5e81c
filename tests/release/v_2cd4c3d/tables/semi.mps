NAME          INVENTED
ROWS
 N  cost
 G  demand
 L  crew
COLUMNS
    M1        'MARKER'                 'INTORG'
    dock      cost               5.0   demand             4.0
    dock      crew               1.0
    mill      cost               4.2   demand             3.0
    mill      crew               1.0
    M2        'MARKER'                 'INTEND'
    road      cost               1.6   demand             1.0
    hours     cost               2.1   demand             1.0
RHS
    rhs       demand             5.5   crew               2.0
    rhs       cost              -3.0
RANGES
    range     demand             4.0
BOUNDS
 UP bound     dock               1.0
 UP bound     mill               1.0
 LO bound     road               2.0
 SC bound     road               6.0
 UP bound     hours              1.0
ENDATA
