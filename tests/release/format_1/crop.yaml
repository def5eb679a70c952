rasterda_format: 1
model: wofost
crop: winter_wheat
parameters:
  TSUM1: 865.7740148918276
  TSUM2: 840.0000000000003
  growth_limit: 0.9499999999999998
  SPAN: 21.22920571808584
  SLATB_scale: 1.0
  TDWI: 32.80969803984995
  RGRLAI: 0.0082
  RDMCR: 162.5
  available_water_scale: 1.0
  nitrogen_demand: 1.0
  highest_harvest_index: 0.44000000000000006
  stem_reserves: 0.6
  yellowing_stage: 1.4499999999999997
  FLTB_scale: 1.0
  sowing_shift: 4.0
  cold_tolerance: 5.0
  unrecorded_water: 0.12000000000000002
  sheath_area: 0.00035000000000000005
  vernalisation_credit: 0.0
prior:
  TSUM1:
    distribution: log-normal
    mean: 1.0
    sd: 0.1
    relative: true
    source: cultivars differ by a week or two in anthesis
  TSUM2:
    distribution: log-normal
    mean: 1.0
    sd: 0.08
    relative: true
    source: cultivars differ by some days in grain filling
  growth_limit:
    distribution: log-normal
    mean: 1.0
    sd: 0.08
    relative: true
    source: cultivar, disease and other nutrients
  SPAN:
    distribution: log-normal
    mean: 1.0
    sd: 0.2
    relative: true
    source: fungicides and breeding keep leaves green for longer
  SLATB_scale:
    distribution: log-normal
    mean: 1.0
    sd: 0.15
    relative: true
    source: leaf thickness varies with cultivar and light
  TDWI:
    distribution: log-normal
    mean: 1.0
    sd: 0.6
    relative: true
    source: seed rate and establishment
  RGRLAI:
    distribution: log-normal
    mean: 1.0
    sd: 0.2
    relative: true
    source: early vigour
  RDMCR:
    distribution: log-normal
    mean: 1.0
    sd: 0.15
    relative: true
    source: cereals root to 1.5 m and more where the soil lets them
  available_water_scale:
    distribution: log-normal
    mean: 1.0
    sd: 0.2
    relative: true
    source: error of soil maps and pedotransfer
  nitrogen_demand:
    distribution: log-normal
    mean: 1.0
    sd: 0.6
    relative: true
    source: the supply is known only to a factor of two
  highest_harvest_index:
    distribution: log-normal
    mean: 1.0
    sd: 0.05
    relative: true
    source: the number of grains limits what a crop can fill
  stem_reserves:
    distribution: uniform
    low: 0.6666666666666666
    high: 1.3333333333333333
    relative: true
    source: stems feed the grain when the canopy cannot
  yellowing_stage:
    distribution: uniform
    low: 0.793103448275862
    high: 1.206896551724138
    relative: true
    source: leaves give their nitrogen to the grain
  FLTB_scale:
    distribution: log-normal
    mean: 1.0
    sd: 0.18
    relative: true
    source: plant density and tillering
  sowing_shift:
    distribution: uniform
    low: 0.0
    high: 2.0
    relative: true
    source: a dry, cold or crusted seedbed delays emergence
  cold_tolerance:
    distribution: uniform
    low: 0.4
    high: 1.6
    relative: true
    source: crops grow on mild days after cold nights
  unrecorded_water:
    distribution: log-normal
    mean: 1.0
    sd: 1.3
    relative: true
    source: groundwater, or irrigation not on record
  sheath_area:
    distribution: uniform
    low: 0.5714285714285714
    high: 1.4285714285714284
    relative: true
    source: a tonne of stems and ears has some tenths of a unit of LAI
  vernalisation_credit:
    distribution: normal
    mean: 0.0
    sd: 3.0
    source: cultivars differ in their need of cold
fit:
  parameters:
    SPAN:
      before: 37.56
      after: 21.22920571808584
      low: 20.0
      high: 50.0
    TDWI:
      before: 80.0
      after: 32.80969803984995
      low: 30.0
      high: 200.0
  on_bound: []
  scores:
  - variable: lai
    share: left out
    when: before
    n: 22
    rmse: 2.355103517610687
    mape: 114.90497870498531
    bias: 1.4963866147128018
    r2: -1.2538264215414778
    r: 0.7253883113456973
  - variable: lai
    share: fitted
    when: before
    n: 184
    rmse: 2.1124977570944927
    mape: 80.99800860554733
    bias: 1.1370098296066988
    r2: -1.048452390593435
    r: 0.7864372281797691
  - variable: lai
    share: left out
    when: after
    n: 22
    rmse: 1.6264346720555667
    mape: 60.112481441169805
    bias: 0.26557071236046875
    r2: -0.07491398056779053
    r: 0.7847460898541888
  - variable: lai
    share: fitted
    when: after
    n: 184
    rmse: 1.4601646164629358
    mape: 55.44052886365706
    bias: -0.04085349267267663
    r2: 0.021328363416151297
    r: 0.8427953420402483
  stopped: 'after 3 shuffles and 800 parameter sets: the limit on shuffles was reached'
  seed: 0
