use std::io::{self, Cursor, Write};

use ::parquet::basic::{Compression, Encoding};
use ::parquet::data_type::{ByteArrayType, Int64Type};
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;

use super::*;

const PLAIN: &str = "user,item\na,x\nb,x\n";

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Sheet `One` has a title, a header and two purchases; sheet `Two` has these cells.
pub fn workbook(second: &[&str]) -> Vec<u8> {
    let texts = |cells: &[&str]| {
        cells.iter().map(|cell| format!("<c t='inlineStr'><is><t>{cell}</t></is></c>")).collect::<String>()
    };
    let sheet = |rows: String| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let purchase =
        |user: &str| format!("<row>{}<c><v>1007</v></c><c s='1'><v>45293.5</v></c></row>", texts(&[user]));
    let head = format!(
        "<row r='1'>{}</row><row r='3'>{}</row>",
        texts(&["Sales"]),
        texts(&["user", "item", "when"])
    );
    let relation = |id: &str, kind: &str, target: &str| {
        format!(
            "<Relationship Id='{id}' Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}' Target='{target}'/>"
        )
    };
    let sheets =
        relation("a", "worksheet", "worksheets/a.xml") + &relation("b", "worksheet", "worksheets/b.xml");
    zip(&[
        (
            "_rels/.rels",
            &format!("<Relationships>{}</Relationships>", relation("w", "officeDocument", "xl/workbook.xml")),
        ),
        (
            "xl/workbook.xml",
            "<workbook xmlns:r='r'><sheets><sheet name='One' r:id='a'/><sheet name='Two' r:id='b'/></sheets></workbook>",
        ),
        ("xl/_rels/workbook.xml.rels", &format!("<Relationships>{sheets}</Relationships>")),
        (
            "xl/styles.xml",
            "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/></cellXfs></styleSheet>",
        ),
        ("xl/worksheets/a.xml", &sheet(head + &purchase("a") + &purchase("b"))),
        ("xl/worksheets/b.xml", &sheet(format!("<row>{}</row>", texts(second)))),
    ])
}

/// Two row groups, each with `a` buying 1007 at a time and `b` buying it at none.
pub fn parquet_file(dictionary: bool) -> Vec<u8> {
    let schema = "message m { optional binary user (STRING); required int64 item (DECIMAL(10,1)); optional int64 at (TIMESTAMP(NANOS,true)); }";
    let properties =
        WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(dictionary);
    let properties = properties.set_column_encoding("user".into(), Encoding::DELTA_BYTE_ARRAY).build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), parse_message_type(schema).unwrap().into(), properties.into())
            .unwrap();
    for time in [1_704_153_600_000_000_000, 1_704_240_000_000_000_000] {
        let mut group = file.next_row_group().unwrap();
        let mut users = group.next_column().unwrap().unwrap();
        users.typed::<ByteArrayType>().write_batch(&["a".into(), "b".into()], Some(&[1, 1]), None).unwrap();
        users.close().unwrap();
        for (values, levels) in [(&[10070, 10070][..], None), (&[time], Some(&[1, 0][..]))] {
            let mut column = group.next_column().unwrap().unwrap();
            column.typed::<Int64Type>().write_batch(values, levels, None).unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

#[test]
fn compressed_files_are_unpacked_and_cut_ones_refused() {
    let files = [
        ("gzip", [gzip("user,item\na,"), gzip("x\nb,x\n")].concat()),
        ("zstd", zstd::encode_all(PLAIN.as_bytes(), 3).unwrap()),
        ("zip", zip(&[("data/", ""), ("data/../../edges.csv", PLAIN), ("__MACOSX/._edges.csv", "?")])),
    ];
    for (compression, file) in files {
        assert_eq!(outcome(&file, ""), "a>x|b>x");
        assert_eq!(report(&file, "").compression.unwrap(), compression);
        assert_eq!(outcome(&file[..file.len() - 5], ""), "malformed", "{compression}");
    }
    assert_eq!(outcome(zip(&[("one.csv", PLAIN), ("two.csv", PLAIN)]), ""), "malformed");
}

#[test]
fn encodings_are_detected_or_told() {
    let text = "user,item\na,Café Müller\n";
    let utf16 =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let legacy = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    for file in [
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, text),
        legacy.clone(),
    ] {
        assert_eq!(outcome(file, ""), "a>Café Müller");
    }
    assert!(report(&legacy, "").notes[0].contains("encoding"));
    assert_eq!(outcome(&legacy, "encoding=utf-8"), "bad line 2");
    assert_eq!(outcome(encoding_rs::KOI8_R.encode("a,щи").0, "encoding=koi8-r"), "a>щи");
    assert_eq!(outcome(["a,Müller\nb,".as_bytes(), b"M\xfcller"].concat(), ""), "bad line 2");
    let late = ["a,x\n".repeat(50_000).as_bytes(), b"a,Caf\xe9 M\xfcller"].concat();
    assert_eq!(outcome(late, ""), "a>Café Müller|a>x");
}

#[test]
fn a_workbook_gives_its_one_table_or_asks_for_the_sheet() {
    let purchases = "a>1007@2024-01-02T12:00:00Z|b>1007@2024-01-02T12:00:00Z";
    assert_eq!(outcome(workbook(&["a note"]), ""), purchases);
    assert_eq!(outcome(workbook(&["c", "z"]), ""), "ask sheet");
    assert_eq!(outcome(workbook(&["c", "z"]), "sheet=two"), "c>z");
    assert_eq!(outcome(workbook(&["c", "z"]), "sheet=1&format=xlsx"), purchases);
    assert_eq!(outcome(PLAIN, "format=xlsx"), "malformed");
}

#[test]
fn parquet_columns_are_read_by_their_logical_types() {
    for dictionary in [true, false] {
        assert_eq!(outcome(parquet_file(dictionary), ""), "a>1007@2024-01-02@2024-01-03|b>1007");
    }
    assert_eq!(outcome(gzip(parquet_file(true)), "left=item&right=user&time=none"), "1007>a|1007>b");
}

#[test]
fn each_limit_is_named_when_it_is_passed() {
    let limits = Limits {
        decompressed_bytes: 1 << 20,
        line_bytes: 1000,
        id_bytes: 10,
        nesting: 8,
        ..Limits::default()
    };
    let files = [
        (gzip("a,x\n".repeat(1 << 19)), "1048576 bytes once decompressed"),
        (workbook(&[&"x".repeat(2 << 20)]), "1048576 bytes once decompressed"),
        (gzip(gzip(gzip(gzip(PLAIN)))), "packed more than 3 times"),
        (format!("a,{}", "x".repeat(200_000)).into(), "limit of 1000 bytes"),
        (format!("[[\"a\",\"{}\"]]", "x".repeat(2000)).into(), "limit of 1000 bytes"),
        (format!("<graphml a='{}'/>", "x".repeat(2000)).into(), "limit of 1000 bytes"),
        ("a,12345678901".into(), "limit of 10 bytes"),
        ("[".repeat(100).into(), "limit of 8 levels"),
        (r#"{"a":"#.repeat(100).into(), "limit of 8 levels"),
        ("<graphml>".repeat(100).into(), "limit of 8 levels"),
    ];
    for (file, wanted) in files {
        let message = read_within(&file, "", &limits).err().unwrap().to_string();
        assert!(message.contains(wanted), "{message}");
    }
}

#[test]
fn a_zip_with_a_huge_directory_is_not_opened() {
    let names: Vec<_> = (0..80).map(|n| format!("{n:060000}")).collect();
    let file = zip(&names.iter().map(|name| (name.as_str(), "")).collect::<Vec<_>>());
    assert!(read_with(file, "").err().unwrap().to_string().contains("cannot be read"));
}

#[test]
fn a_file_past_the_budget_is_refused_and_the_memory_returned() {
    let file: String = (0..100_000).map(|n| format!("{n},{n}\n")).collect();
    let budget = Budget::new(1 << 20);
    let refused = read(file.as_bytes(), &Options::default(), &Limits::default(), &budget);
    assert!(matches!(refused, Err(IngestError::OverBudget(_))));
    assert_eq!(budget.used(), 0);
}

#[test]
fn the_readers_own_error_comes_back_intact() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::new(io::ErrorKind::TimedOut, "too slow"))
        }
    }
    let long = |start: &str, part: &str| (start.to_owned() + &part.repeat(20_000)).into_bytes();
    let zstd = zstd::encode_all(PLAIN.as_bytes(), 3).unwrap();
    for start in [
        long("", "aa,xx\n"),
        long("[", "[1,2],"),
        long("<graphml>", "<node/>"),
        gzip(PLAIN),
        zstd,
        workbook(&[]),
    ] {
        let outcome = read(
            start.as_slice().chain(Broken),
            &Options::default(),
            &Limits::default(),
            &Budget::unlimited(),
        );
        let Err(IngestError::Io(error)) = outcome else { panic!("{:?}", outcome.err()) };
        assert_eq!((error.kind(), error.to_string().as_str()), (io::ErrorKind::TimedOut, "too slow"));
    }
}
