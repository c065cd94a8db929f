import gzip
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from edgeplace import InputError, InputWarning, generate
from edgeplace.files import sites as reader

pytestmark = pytest.mark.filterwarnings("error")

SITES = """SITE_ID,LATITUDE,LONGITUDE,NAME,STATE,ELEVATION
101,-37.8150,144.9700,"Mast, north roof",VIC,
102,-37.8150,144.9700,=Second mast,VIC,31
103,-37.8112,144.9581,Depot,VIC,12
"""
USERS = "Latitude,Longitude\n-37.8150,144.9700\n-37.8131,144.9633\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="sites.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def sites_of(network):
    return np.column_stack([network.access_point_x, network.access_point_y])


def haversine(one, other):
    (a, b), (c, d) = np.radians(one), np.radians(other)
    half = math.sin((a - c) / 2) ** 2 + math.cos(a) * math.cos(c) * math.sin((b - d) / 2) ** 2
    return 2 * 6371008.8 * math.asin(math.sqrt(half))


def test_a_real_list_with_two_sites_on_one_roof_and_a_user_on_it(file):
    network = generate(sites=file(SITES), positions=file(USERS, "users.csv"), fading=False)
    assert network.access_point_name == ("Mast, north roof", "=Second mast", "Depot")
    far = haversine((-37.8131, 144.9633), (-37.8112, 144.9581))
    expected = generate(2, distance=[10, far], fading=False).uplink_gain
    assert network.uplink_gain[[0, 0, 1], [0, 1, 2]] == pytest.approx(expected[[0, 0, 1]], 1e-5, 0)
    east, north = sites_of(network)[2] - sites_of(network)[0]
    assert east < 0 < north


def test_distances_hold_across_the_date_line():
    points = [(-16.8, 179.998), (-16.801, -179.997)]
    network = generate(sites=pd.DataFrame(points, columns=["lat", "lng"]))
    assert math.dist(*sites_of(network)) == pytest.approx(haversine(*points), abs=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n-1200,50.5\n300,0\n",
        "Survey of May\n\nY (km);note;X (km)\n0,0505;a;-1,2\n0;b;0,3\n",
        "site_x_m\tsite_y_m\n\u22121200\t50.5\n# spare\n0.3 km\t0\n",
        "Easting,Northing\n-1200,50.5\n300,0\n",
    ],
)
def test_metres_as_people_write_them(file, text):
    network = generate(sites=file(text, encoding="utf-16"))
    assert sites_of(network).tolist() == [[-1200, 50.5], [300, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "lon;lat\n144,970;-37,815\n144,958;-37,811\n",
        "Latitude (°N),Longitude [deg]\n37.815° S,144.970°E\n37.811 S,144.958\n",
    ],
)
def test_degrees_as_people_write_them(file, text):
    plain = {"latitude": [-37.815, -37.811], "longitude": [144.97, 144.958]}
    assert generate(sites=file(text)) == generate(sites=plain)


def test_every_source_gives_the_same_network(file, tmp_path):
    path = file(SITES.replace("=", ""))
    frame = pd.read_csv(path)
    frame.to_excel(tmp_path / "sites.xlsx")
    network = generate(sites=path)
    assert generate(sites=frame) == generate(sites=tmp_path / "sites.xlsx") == network
    assert generate(sites=sites_of(network)) == network.replace(access_point_name=None)


@pytest.mark.parametrize(
    ("sites", "users", "message"),
    [
        ("lat,lon\n144.97,-37.81\n", None, "sites.csv: row 2: latitude is 144.97.*swapped"),
        ("lat,lon\n52.52,13.40\n", "lat,lon\n13.41,52.52\n", "users.csv: row 2: .* look swapped"),
        ("lat,lon\n52.52,13.40\n13.41,52.53\n52.51,13.39\n", None, "row 3: .* look swapped"),
        ("lat,lon\n52.52,400\n", None, "longitude is 400"),
        ("lat,lon\n52.52,13.40\n", "x,y\n0,0\n", "give both in the same way"),
        ("name,x,y\na,1,2\nb,,3\n", None, "cell B3: x is empty"),
        ("x,y\n1,nan\n", None, "row 2: y is missing"),
        ('x,y\n"-1,200",5\n', None, "cell A2: x .* ambiguous"),
        ("x,y\n1,5,200\n", None, "more cells than the header"),
        ("x,y,X\n1,2,3\n", None, "two columns hold the x"),
        ("1,2\n3,4\n", None, "no columns of coordinates"),
        ("name,x,y\na,1,2\nTotal,1,2\n", None, "row 3 .Total. looks like a summary"),
        ("x,y\n", None, "nothing below its header"),
    ],
)
def test_a_bad_list_names_the_place(file, sites, users, message):
    with pytest.raises(InputError, match=message):
        generate(sites=file(sites), positions=users and file(users, "users.csv"))


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (pd.DataFrame({"x": [0, "far"], "y": 0}), r"sites: row 1 \(from 0\): x is 'far'"),
        (pd.DataFrame({"x": [0, np.nan], "y": 0}), r"row 1 \(from 0\): x is missing"),
        ({"x": [0, 1], "y": [0]}, "differ in length"),
        ([[0, 1, 2]], "a row of x and y"),
    ],
)
def test_a_bad_table_in_memory(sites, message):
    with pytest.raises(InputError, match=message):
        generate(sites=sites)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n52.52,13.40\n52.53,13.41\n0,0\n", "row 4 is 5,9.. km from the rest"),
        ("x,y\n13.40,52.52\n13.41,52.53\n", "if they are degrees"),
        ("x,y,edge_capacity\n0,0,2e9\n", "not edge_capacity"),
    ],
)
def test_a_doubtful_list_warns(file, text, message):
    with pytest.warns(InputWarning, match=message):
        generate(sites=file(text))


def test_past_the_limit_no_number_is_read(cli, file, monkeypatch):
    monkeypatch.setattr(reader, "_numbers", None)
    many = file("x,y\n" + "0,0\n" * 20_001)
    for options, limit in (
        (("--sites",), "5,000"),
        (("--access-points", 5000, "--positions"), "20,0"),
    ):
        run = cli("generate", *options, many)
        assert (run.status, f"limit of {limit}" in run.err) == (2, True)


NEAR = pd.DataFrame(
    {"name": ["a", "b"], "latitude": [-48.2, -48.205], "longitude": [16.37, 16.375]}
)


def geojson(**more):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "lat": 0, "tags": {}},
            "geometry": {"type": "Point", "coordinates": [longitude, latitude, 30]},
        }
        for name, latitude, longitude in NEAR.itertuples(index=False)
    ]
    return {"type": "FeatureCollection", "features": features} | more


WRITERS = {
    "a.parquet": NEAR.to_parquet,
    "a.csv.gz": NEAR.to_csv,
    "records.json": lambda path: NEAR.to_json(path, orient="records"),
    "columns.json": NEAR.to_json,
    "a.geojson": lambda path: path.write_text(json.dumps(geojson())),
    "a.json.gz": lambda path: path.write_bytes(gzip.compress(json.dumps(geojson()).encode())),
    "a.mat": lambda path: savemat(path, {"sites": NEAR.to_dict("list"), "height": 30}),
    "a.npz": lambda path: np.savez(path, **NEAR.to_dict("list")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_list_in_any_format(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert generate(3, sites=tmp_path / name) == generate(3, sites=NEAR)


@pytest.mark.parametrize(
    "rows",
    [
        "lat,lon\n48°12'00\"S,16°22'12\"E\n48°12'18\"S,16°22'30\"E",
        "lat;lon\nS 48° 12,0\u2032;E 16° 22,2\u2032\n-48° 12\u2032 18\u2033;16d22m30s",
        "lat,lon\n48 12 00 S,16:22:12\n48-12-18S,016 22.5 E",
        "lat_deg,lat_min,lat_dir,lon_deg,lon_min,lon_sec\n48,12,S,16,22,12\n48,12.3,S,16,22,30",
        "lat,lon\ndeg,deg\n-48.2,16.37\n-48.205,16.375",
    ],
)
def test_degrees_and_minutes(file, rows):
    assert sites_of(generate(sites=file(rows))).tolist() == sites_of(generate(sites=NEAR)).tolist()


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ({"lat": ["48°61'N"], "lon": [16]}, "minutes and seconds below 60"),
        ({"lat": ["37.815-"], "lon": [16]}, "give decimal degrees"),
        ({"lat": ["48°12'E"], "lon": [16]}, "a sign, or N or S"),
        ({"x (ft)": [0], "y (ft)": [0]}, "unknown unit 'ft'"),
        ({"easting_miles": [0], "northing_miles": [0]}, "unknown unit 'miles'"),
        (geojson(crs={"properties": {"name": "EPSG:3857"}}), "save it in WGS 84"),
        (
            geojson(features=[{"type": "Feature", "geometry": {"type": "Polygon"}}]),
            "0 .* a Polygon",
        ),
        (geojson(features=[{"type": "Feature", "geometry": None}]), "has no geometry"),
    ],
)
def test_what_is_no_position_names_the_cause(sites, message):
    with pytest.raises(InputError, match=message):
        generate(sites=sites)


def test_series_are_matched_and_other_columns_may_hold_anything():
    columns = dict(NEAR.items()) | {"longitude": NEAR.longitude[::-1], "bands": [[1], [3, 7]]}
    assert generate(sites=columns) == generate(sites=NEAR)


def test_an_index_of_text_names_the_sites():
    sites = NEAR.set_index("name").rename_axis(None)
    network = generate(sites=sites, edge_capacity=pd.Series({"b": 1e9, "a": 2e9}))
    assert (network.access_point_name, network.edge_capacity.tolist()) == (("a", "b"), [2e9, 1e9])


def test_a_unit_on_one_axis_holds_for_both(file):
    with pytest.warns(InputWarning, match="y has no unit, and is read in km"):
        assert sites_of(generate(sites=file("x (km),y\n0,0\n1,2\n")))[1].tolist() == [1000, 2000]


@pytest.mark.parametrize("far", [1e6, 3e4])
def test_strays_are_counted_and_the_area_that_is_named_leaves_them_out(far):
    sites = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    sites[:3] = [(1.2 * far, 0), (0, 1.1 * far), (-0.9 * far, 0)]
    with pytest.warns(InputWarning, match="3 of 40") as caught:
        assert generate(5, sites=sites).access_points == 40
    area = str(caught[0].message).partition("--area=")[2]
    assert generate(5, sites=sites, area=area) == generate(5, sites=sites[3:])


def test_an_area_is_in_the_list_s_own_coordinates_and_comes_before_the_limit(file):
    many = file("name,x (km),y (km)\n" + "".join(f"s{n},{n / 10},0\n" for n in range(6000)))
    users = {"x (km)": [0.2, 9], "y (km)": [0, 0]}
    network = generate(sites=many, positions=users, area=[0.1, -1, 0.3, 1])
    assert (network.access_point_name, network.x.tolist()) == (("s1", "s2", "s3"), [200])
    with pytest.raises(InputError, match=r"6,000 rows inside the area.*smaller --area"):
        generate(sites=many, area="0,0,600,1")
    pacific = {"lat": [-16.8, -16.8, -16.8], "lon": [179.998, -179.997, 170]}
    assert generate(sites=pacific, area="[179, -17, -179, -16]").access_points == 2


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ([-49, 16, -48, 17], r"no row is inside .* --area=16\.3.*,-48\.2"),
        ([17, -49, 16, -48], "west is east of its east"),
        ([16, -48, 17, -49], "south is north of its north"),
        ("16,-49,17", "give .west, south, east, north."),
        ([16, -49, 17, np.nan], "give .west, south, east, north."),
    ],
)
def test_a_bad_area(area, message):
    with pytest.raises(InputError, match=message):
        generate(sites=NEAR, area=area)
