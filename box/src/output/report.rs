//! `report.html`: one page that needs no other file, and has no script.

use super::contours::Grid;
use super::course::{Course, Summary, size_of_unit};
use super::plots::{self, Axes, Point, short};
use super::ranking::{self, Ranking};
use crate::data::DAY;
use crate::model::Model;
use crate::problem::{Problem, Result};
use crate::scenario::Members;

/// The sources and the sinks that are listed for a species. The rest are summed.
const LISTED: usize = 5;
const MOST_PLOTS: usize = 60;
/// A run that is at least this long has its time in this unit.
const TIME_UNITS: [(f64, &str, f64); 3] = [(5.0 * DAY, "days", DAY), (7200.0, "hours", 3600.0), (0.0, "seconds", 1.0)];

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn page(model: &Model, failure: Option<&str>, body: &str) -> String {
    let scenario = &model.scenario;
    let title = escape(&scenario.title);
    let style = include_str!("report.css");
    let species = scenario.mechanism.species.reacting().count();
    let reactions = scenario.mechanism.reactions.len();
    let (start, end, rtol, atol) = (scenario.start(), scenario.end(), scenario.rtol, scenario.atol);
    let failure = failure
        .map(|cause| format!("<p class=\"failure\">This run is incomplete: {}</p>\n", escape(cause)))
        .unwrap_or_default();
    let more = if scenario.plotted.len() > MOST_PLOTS {
        format!("<p>Only the first {MOST_PLOTS} species are plotted.</p>\n")
    } else {
        String::new()
    };
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<p>{species} species and {reactions} reactions, from {start} to {end} s. Solved by rok-box with rtol {rtol:e} and atol {atol:e}.</p>
{failure}{more}{body}</body>
</html>
"#
    )
}

fn unit_name(model: &Model) -> String {
    model.scenario.unit.name.replace('3', "³")
}

/// A row for each label and its number, with a bar that is whole for the number `full`.
fn bars(rows: &[(String, f64)], full: f64) -> String {
    let row = |(label, value): &(String, f64)| {
        let class = if *value < 0.0 { "down" } else { "up" };
        let width = 100.0 * value.abs() / full.max(f64::MIN_POSITIVE);
        let bar = format!("<span class=\"{class}\" style=\"width:{width:.1}%\"></span>");
        format!("<tr><td>{}</td><td>{}</td><td>{bar}</td></tr>\n", escape(label), short(*value, 3))
    };
    format!("<table>\n{}</table>\n", rows.iter().map(row).collect::<String>())
}

/// What each process has added to a species, with the largest sources and then the largest sinks.
fn sources_and_sinks(model: &Model, species: usize, totals: &[f64], size: f64) -> String {
    let amount = |process: usize| {
        model.processes[process]
            .net
            .iter()
            .find(|term| term.0 == species)
            .map_or(0.0, |term| term.1 * totals[process] / size)
    };
    let mut amounts: Vec<(usize, f64)> = (0..totals.len()).map(|process| (process, amount(process))).collect();
    amounts.retain(|pair| pair.1 != 0.0);
    amounts.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let lists = [("Sources", 1.0), ("Sinks", -1.0)].map(|(title, sign)| {
        let own: Vec<(usize, f64)> = amounts.iter().copied().filter(|pair| sign * pair.1 > 0.0).collect();
        let (listed, rest) = own.split_at(if own.len() > LISTED + 1 { LISTED } else { own.len() });
        let mut rows: Vec<(String, f64)> =
            listed.iter().map(|&(process, amount)| (model.label(process), amount)).collect();
        rows.extend(
            (!rest.is_empty()).then(|| (format!("{} others", rest.len()), rest.iter().map(|pair| pair.1).sum())),
        );
        (title, rows)
    });
    let full = lists.iter().flat_map(|(_, rows)| rows).map(|row| row.1.abs()).fold(0.0, f64::max);
    let list = |(title, rows): &(&str, Vec<(String, f64)>)| {
        let table = if rows.is_empty() { "<p>None.</p>\n".into() } else { bars(rows, full) };
        format!("<h3>{title} over the run, in {}</h3>\n{table}", unit_name(model))
    };
    let note = if model.held.contains(&species) {
        "<p>It is held at given values, whatever these add up to.</p>\n"
    } else {
        ""
    };
    lists.iter().map(list).collect::<String>() + note
}

pub fn of_run(
    model: &Model,
    course: &Course,
    totals: Option<&[f64]>,
    rankings: &[Ranking],
    failure: Option<&Problem>,
) -> Result<String> {
    let scenario = &model.scenario;
    let length = scenario.end() - scenario.start();
    let (_, time_unit, seconds) =
        TIME_UNITS.into_iter().find(|(least, ..)| length >= *least).expect("a run has a length");
    let mut body = String::new();
    for (&species, values) in scenario.plotted.iter().zip(&course.values).take(MOST_PLOTS) {
        let name = scenario.mechanism.species.name(species);
        let points: Vec<Point> = course.times.iter().zip(values).map(|(t, &value)| (t / seconds, value)).collect();
        let axes = Axes {
            x: &format!("{time_unit} since the midnight before the start"),
            y: &format!("{name} ({})", unit_name(model)),
        };
        let budget =
            totals.map(|totals| sources_and_sinks(model, species, totals, size_of_unit(scenario, course.mean_air)));
        let curve = plots::curve(&axes, &points)?;
        body += &format!(
            "<h2>{}</h2>\n<div class=\"row\">\n{curve}<div>\n{}</div>\n</div>\n",
            escape(name),
            budget.unwrap_or_default()
        );
    }
    for ranking in rankings {
        let name = escape(scenario.mechanism.species.name(ranking.species));
        let rows: Vec<_> = ranking
            .sensitivities
            .iter()
            .take(ranking::SHOWN)
            .map(|&(process, value)| (model.label(process), value))
            .collect();
        body += &format!(
            "<h2>What the final {name} depends on</h2>\n<p>Its change in percent, for a rate constant that is 1% larger.</p>\n"
        );
        body += &bars(&rows, rows[0].1.abs());
    }
    Ok(page(model, failure.map(|problem| problem.cause.as_str()), &body))
}

/// Isopleths if two columns vary and fill a grid. Otherwise a dot for each member, against each column that varies.
pub fn of_ensemble(model: &Model, members: &Members, summaries: &[Summary]) -> Result<String> {
    let scenario = &model.scenario;
    let done: Vec<(&Vec<f64>, &Summary)> =
        members.written.iter().zip(summaries).filter(|(_, summary)| summary.failure.is_none()).collect();
    let varies = |&column: &usize| done.iter().any(|(row, _)| row[column] != done[0].0[column]);
    let columns: Vec<usize> = (0..members.headers.len()).filter(varies).collect();
    let mut body = format!(
        "<p>An ensemble of {} members. summary.csv has the values that are plotted here.</p>\n",
        summaries.len()
    );
    for (k, &species) in scenario.plotted.iter().enumerate().take(MOST_PLOTS / columns.len().clamp(1, MOST_PLOTS)) {
        let name = scenario.mechanism.species.name(species);
        body += &format!("<h2>{}</h2>\n<div class=\"row\">\n", escape(name));
        for which in ["Largest", "Final"] {
            let value = |summary: &Summary| if which == "Largest" { summary.largest[k] } else { summary.last[k] };
            let title = format!("{which} {name} ({})", unit_name(model));
            body += &format!("<div>\n<h3>{}</h3>\n", escape(&title));
            let on_grid = |[x, y]: [usize; 2]| {
                let points: Vec<_> = done.iter().map(|(row, summary)| ((row[x], row[y]), value(summary))).collect();
                Some((Axes { x: &members.headers[x], y: &members.headers[y] }, Grid::of(&points)?))
            };
            if let Some((axes, grid)) =
                columns[..].try_into().ok().and_then(on_grid).filter(|(_, grid)| !grid.levels().is_empty())
            {
                body += &plots::isopleths(&axes, &grid)?;
            } else {
                for &column in &columns {
                    let points: Vec<Point> = done.iter().map(|(row, summary)| (row[column], value(summary))).collect();
                    body += &plots::dots(&Axes { x: &members.headers[column], y: &title }, &points)?;
                }
            }
            body += "</div>\n";
        }
        body += "</div>\n";
    }
    let failed = summaries.len() - done.len();
    Ok(page(
        model,
        (failed > 0).then(|| format!("{failed} members failed, and summary.csv says why")).as_deref(),
        &body,
    ))
}
