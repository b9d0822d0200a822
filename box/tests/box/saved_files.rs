//! Files give the same result however they were saved.

use crate::support::{DECAY, Desk};

const SCENARIO: &str = r#"# 20 °C
version = 1
mechanism = "m.fac"
[time]
start = 2024-06-21T06:00:00
duration = "1 h"
[constrained]
A = { file = "d.csv", unit = "molecules/cm3" }
"#;
const DATA: &str = "time,A\n21600,1.5e9\n25200,5.1e9\n";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("m.fac", DECAY);
    desk.write("s.toml", SCENARIO);
    desk.write("d.csv", DATA);
    desk
}

#[track_caller]
fn assert_solution(desk: &Desk) {
    desk.run(&[]).follows("B", |t| 1.5e6 * (t - 21600.0) + 500.0 * (t - 21600.0).powi(2));
}

#[test]
fn any_encoding_and_line_end() {
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|character| character as u8).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| format!("\u{feff}{text}").chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
    ];
    for encode in encodings {
        for line_end in ["\n", "\r\n", "\r"] {
            let desk = desk();
            for name in ["m.fac", "s.toml", "d.csv"] {
                desk.write(name, encode(&desk.read(name).replace('\n', line_end)));
            }
            assert_solution(&desk);
        }
    }
}

#[test]
fn any_separator_decimal_mark_date_and_title() {
    let tables = [
        "time;A\n21600;1,5e9\n25200;5,1e9",
        "Time\ta\n21600\t1.5E+09\n\n25200\t5.1D9\n\n",
        "time  A\n 21600   1.5e9\n 25200   5.1e9\n",
        "Measured on the roof\n\n\"time (h)\",\"A\",\n\"6\",\"1,5e9\",\n,,\n\"7\",\"5,1e9\",\n",
        "sep=;\nA;time\n5.1e9;25200\nNA;23000\n1.5e9;21600\n",
        "date,A\n2024-06-21T06:00:00Z,1.5e9\n2024-06-21T09:00:00+02:00,5.1e9\n",
        "date;A\n21.06.2024 06:00;1,5e9\n21.06.2024 07:00;5,1e9\n",
        "date,A\n6/21/2024 6:00 AM,1.5e9\n6/21/2024 7:00 AM,5.1e9\n",
        "date,A\n21 Jun 2024 06:00,1.5e9\n21 June 2024 07:00,5.1e9\n",
        "time,A\nh,molecules/cm3\n6,1.5e9\n7,5.1e9\n",
        ",elapsed,A\n0,21600,1.5e9\n1,25200,5.1e9\n",
        "Time (UTC+2),A\n08:00,1.5e9\n09:00,5.1e9\n",
        "time,A\n06:00,1.5e9\n07:00,5.1e9\n",
    ];
    for table in tables {
        println!("{table}");
        let desk = desk();
        desk.write("d.csv", table);
        assert_solution(&desk);
    }
}

#[test]
fn a_date_that_can_be_read_in_two_ways_needs_a_setting() {
    let desk = desk();
    let scenario = SCENARIO.replace("06-21", "06-05");
    desk.write("s.toml", &scenario);
    desk.write("d.csv", "date,A\n05/06/2024 06:00,1.5e9\n05/06/2024 07:00,5.1e9\n");
    desk.refuse(&[], &["d.csv:2", "day-first"]);
    desk.write("s.toml", scenario + "[data]\ndates = \"day-first\"");
    assert_solution(&desk);
}

#[test]
fn keywords_in_any_case_and_a_title_above_a_mechanism() {
    let mechanisms = [
        "My mechanism\n\nvariable A B ;\nk = exp(0)*1d-3 ;\n% K : A = B ;",
        "My mechanism\n#equations\nA = B : Arr_AB(1e-3, 0);",
    ];
    for mechanism in mechanisms {
        let desk = desk();
        desk.write("m.fac", mechanism);
        desk.write("s.toml", SCENARIO.replace("[time]", "[TIME]").replace("duration", "Duration"));
        assert_solution(&desk);
    }
}
