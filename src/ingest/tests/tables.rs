use super::*;

#[test]
fn ids_are_text_in_a_name_space_for_each_side() {
    check(&[
        ("1 1\n1 2\n2 1\n2 2", "", "1>1|1>2|2>1|2>2"),
        ("a b\nb a", "", "a>b|b>a"),
        ("01,x\n001,x\n1,x", "", "001>x|01>x|1>x"),
        ("9007199254740993,x\n9007199254740992,x", "", "9007199254740992>x|9007199254740993>x"),
        ("c1,STORE #12\nc1,STORE #13", "", "c1>STORE #12|c1>STORE #13"),
        ("#1001,socks\n#1002,socks", "", "#1001>socks|#1002>socks"),
        ("{6F96},x\n{7A00},x", "", "{6F96}>x|{7A00}>x"),
        ("<b>x</b>,y\n[a],y", "", "<b>x</b>>y|[a]>y"),
        ("a,Cafe\u{301}\nb,Caf\u{e9}", "", "a>Café|b>Café"),
        ("a,x", "", "a>x"),
    ]);
}

#[test]
fn resavings_give_the_same_graph() {
    let files = [
        "a,x y\r\nb,x y\r\n",
        "a,x y\rb,x y\r",
        "\u{feff}a;x y\n\n  \nb;x y\n;\n",
        "a\tx y\t\nb\tx y\t\n",
        " a | x y \nb|x y\u{a0}",
        "\"a\", \"x y\"\n\"b\",\"x y\"",
        "a   \"x y\"\n  b\t\"x y\" ",
        "sep=;\na;x y\nb;x y",
        "# made today\n% by hand\na,x y\n#note\nb,x y",
        "Sales report\n\nAccount,Merchant\na,x y\nb,x y",
        "Sales,\nExported:,today\nuser_id,item_id\na,x y\nuser_id,item_id\nb,x y",
        ",user,item\n0,a,x y\n1,b,x y",
        "\"user\",\"item\"\n\"1\",\"a\",\"x y\"\n\"2\",\"b\",\"x y\"",
        "target,source\nx y,a\nx y,b",
        "```csv\na,x y\nb,x y\n```",
        "user,item\n----,----\na,x y\nb,x y",
        "| user | item |\n|:---|---|\n| a | x y |\n| b | x y |",
        " user | item\n------+------\n a | x y\n b | x y",
    ];
    check(&files.map(|file| (file, "", "a>x y|b>x y")));
}

#[test]
fn a_comma_inside_a_later_column_does_not_split_the_row() {
    check(&[
        ("0 3 {'weight': 2, 'color': 'red'}\n1 3 {'weight': 1, 'color': 'tan'}", "", "0>3|1>3"),
        ("u1 i1 2,5\nu2 i1 4,0", "", "u1>i1|u2>i1"),
        ("1 2 2,5\n3 2 4,0", "", "1>2|3>2"),
        ("4000 1234 5678,17\n4000 1234 9999,17", "", "4000 1234 5678>17|4000 1234 9999>17"),
        ("12 34,x\n12 35,x", "", "12 34>x|12 35>x"),
    ]);
}

#[test]
fn quotes_hold_delimiters_and_line_breaks_but_a_stray_one_swallows_nothing() {
    check(&[
        ("a,\"x, \"\"y\"\"\"\na,\"two\nlines\"", "", "a>two\nlines|a>x, \"y\""),
        ("a,5\" disk\na,\"Big\" Joe", "", "a>\"Big\" Joe|a>5\" disk"),
        ("a,\"x\ny\"\na,z\nb", "", "bad line 4"),
        ("a,x\nb,\"y\nc,z\nd,\"w\"", "", "bad line 2"),
        ("a,x\nb,\"y\na,z", "on_error=skip", "a>x|a>z"),
    ]);
}

#[test]
fn a_header_is_known_by_its_names_or_by_how_it_differs() {
    let repeated: String =
        (0..20).map(|n| format!("{},{}\n", ["ann", "bo"][n % 2], ["tea", "jam"][n / 10])).collect();
    check(&[
        ("foo,bar\n1,2", "", "1>2"),
        ("u,v\na,x", "", "a>x"),
        ("0,1\na,x\nb,x", "", "a>x|b>x"),
        ("#my graph\na x\nb x", "", "a>x|b>x"),
        ("1,1\n#2,2\n3,3", "", "1>1|3>3"),
        ("node1 node2\n1 2", "", "1>2"),
        ("wer,was\nu1,p\nu2,p\nu3,p", "", "u1>p|u2>p|u3>p"),
        ("al,p1\nu1,p2\nu2,p2\nu3,p2", "", "al>p1|u1>p2|u2>p2|u3>p2"),
        ("customer,flavour\nann,mint", "", "ann>mint"),
        ("user1,item1\nuser2,item2", "", "user1>item1|user2>item2"),
        ("user_a,item_a\nuser_b,item_b", "", "user_a>item_a|user_b>item_b"),
        ("Alice,Target\nBob,Costco", "", "Alice>Target|Bob>Costco"),
        ("user,item\nuser,x\nb,x", "", "b>x|user>x"),
        ("a,x\na,x", "", "a>x"),
        ("user,item\na,x", "header=false", "a>x|user>item"),
        ("p,q\na,x", "header=true", "a>x"),
        (&format!("wer,was\n{repeated}"), "", "ask header"),
        (&repeated, "", "ann>jam|ann>tea|bo>jam|bo>tea"),
        ("Region,North\nuser,item\na,x", "", "ask skip_lines"),
        ("Al,Tesco\nJo Holder,Corner Shop\nJo,Tesco", "", "Al>Tesco|Jo>Tesco|Jo Holder>Corner Shop"),
        ("Region,North\nuser,item\na,x", "skip_lines=1", "a>x"),
        ("user,item\n", "", "malformed"),
        ("", "", "malformed"),
    ]);
}

#[test]
fn size_lines_must_fit_the_data() {
    check(&[
        ("2\n2\n3\n1 1 5\n1 2 5\n2 1 5", "", "1>1|1>2|2>1"),
        ("2 2 3\n1 1\n1 2\n2 1", "", "1>1|1>2|2>1"),
        ("7\n1 1\n1 2\n2 1", "", "bad line 1"),
        ("6 5\n1 1\n1 2\n2 1\n2 2\n3 3", "", "ask skip_lines"),
        ("3 3 5\n1 1 2\n1 2 2\n2 1 2\n2 2 2\n3 3 2", "", "ask skip_lines"),
    ]);
}

#[test]
fn columns_are_found_by_name_or_asked_for() {
    let card = "card,account,merchant\nc,a,x";
    check(&[
        ("account,merchant,time\na,x,2024-01-02", "", "a>x@2024-01-02"),
        (
            "txn_id,date,amount,MerchantID,merchant_city,customer_id\n1,2024-01-02,3.5,x,Rome,a",
            "",
            "a>x@2024-01-02",
        ),
        ("order_id,product_id,quantity\n1,x,2\n1,y,1", "", "1>x|1>y"),
        ("userId,movieId,rating,timestamp\n1,7,4.0,1704153600", "", "1>7@2024-01-02"),
        ("2024-01-02,a,x\n2024-01-03,a,x", "", "a>x@2024-01-02@2024-01-03"),
        ("a x 1 1704153600\na y 1 1704153600", "", "a>x@2024-01-02|a>y@2024-01-02"),
        ("1::7::5::1704153600\n1::8::5::1704153600", "", "1>7@2024-01-02|1>8@2024-01-02"),
        ("Member_number,Date,itemDescription\n1,2024-01-02,tea", "", "1>tea@2024-01-02"),
        ("valid_from,valid_to,user,item\n2024-01-01,2024-02-01,a,x", "", "a>x"),
        ("user,item,source,target\na,x,web,b", "", "ask left"),
        ("John Smith Acme\nJane Doe Acme", "", "ask left"),
        (card, "", "ask left"),
        (card, "left=Account&right=3", "a>x"),
        (card, "left=card", "c>x"),
        (card, "left=buyer&right=merchant", "malformed"),
        (card, "left=1&right=card", "malformed"),
        ("account,amount,time\na,3,2024-01-02", "", "ask left"),
        ("1,a,x\n2,a,y\n3,b,x\n4,b,y", "", "ask left"),
    ]);
}

#[test]
fn a_row_of_another_shape_is_bad() {
    check(&[
        ("a,x\nb\nc,y", "", "bad line 2"),
        ("1 2 3\n1 3\n2 3", "", "bad line 1"),
        ("user,item,time\na,x,soon", "", "bad line 2"),
        ("a\nb,x\nb,y", "", "bad line 1"),
        ("a,x\nb,\nc,y", "", "bad line 2"),
        ("a,x\nb,Smith, Jones\nc,y", "", "bad line 2"),
        ("user,item,amount\na,x,1\nTotal,,1", "", "bad line 3"),
        ("user,item,time\na,x,2024-01-02\nb,x,soon", "", "bad line 3"),
        ("just words\n", "delimiter=comma", "bad line 1"),
    ]);
}

#[test]
fn the_report_accounts_for_every_row() {
    let found = report("# note\nuser,item\na,x\na,x\n\nbroken\nb,y\n", "on_error=skip");
    let Report {
        rows,
        comment_rows,
        header_rows,
        data_rows,
        empty_rows,
        skipped_rows,
        edges,
        duplicates,
        ..
    } = found;
    assert_eq!([rows, comment_rows, header_rows, data_rows, empty_rows, skipped_rows], [7, 1, 1, 3, 1, 1]);
    assert_eq!(
        (edges, duplicates, found.skipped[0].line, found.skipped[0].text.as_str()),
        (2, 1, 6, "broken")
    );
    assert_eq!(
        (found.delimiter.unwrap(), found.left.unwrap(), found.header),
        ("comma".into(), "user".into(), true)
    );
    assert!(report("Tesco,Ann\nShell 12,Bo\nBP 7,Bo\n7-Eleven,Cy", "").notes[0].contains("header=false"));
    assert!(report("ann,x\nAnn,x", "").notes[0].contains("look alike"));
    assert!(report("a,NULL\na,x", "").notes[0].contains("missing value"));
}

#[test]
fn a_column_of_times_is_read_in_one_way() {
    check(&[
        ("a,x,01/02/2024\na,y,13/02/2024", "", "a>x@2024-02-01|a>y@2024-02-13"),
        ("a,x,01/02/2024\na,y,01/13/2024", "", "a>x@2024-01-02|a>y@2024-01-13"),
        ("a,x,01/02/2024", "", "ask date_order"),
        ("a,x,01/02/2024", "date_order=dmy", "a>x@2024-02-01"),
        ("a,x,01/02/2024", "time=none", "a>x"),
        ("a,x,13/02/2024\na,y,02/13/2024", "", "bad line 2"),
        ("user,item,date\na,x,45293\na,y,", "", "a>x@2024-01-02|a>y"),
        ("user,item,date\na,x,20240102", "", "a>x@2024-01-02"),
        ("user,item,date,time\na,x,2024-01-02,10:30", "", "a>x@2024-01-02T10:30:00Z"),
        ("1 2 2024-01-02 10:30:00", "", "1>2@2024-01-02T10:30:00Z"),
        ("user,item,date,time\na,x,2024-01-20T00:00:00Z,10:30", "", "a>x@2024-01-20T10:30:00Z"),
        ("a,x,24-03-15\na,y,24-04-01", "", "ask date_order"),
        ("a,x,24-03-15\na,y,24-04-01", "date_order=ymd", "a>x@2024-03-15|a>y@2024-04-01"),
        ("a,x,15/03/24\na,y,01/04/24", "", "a>x@2024-03-15|a>y@2024-04-01"),
        (&format!("user,item,time\n{}b,x,2024-01-02", "a,x,\n".repeat(2100)), "", "a>x|b>x@2024-01-02"),
    ]);
}

#[test]
fn ragged_files_are_read_only_as_they_are_told() {
    let ragged = "a x y\nb x\nc y z w\n";
    check(&[
        (ragged, "", "ask format"),
        ("a\tx\0,y\nb\tz,y", "format=adjacency", "a>x|a>y|b>y|b>z"),
        ("user,items\na,\"x,y\"", "", "ask format"),
        (ragged, "format=adjacency", "a>x|a>y|b>x|c>w|c>y|c>z"),
        (ragged, "format=edges", "a>x|b>x|c>y"),
        ("tea,jam,,\njam,,,\nrye,tea,jam,oil", "", "ask format"),
        ("tea,jam,,\njam,,,", "format=baskets", "1>jam|1>tea|2>jam"),
        ("tea,jam,rye\nrye,tea,jam", "", "ask format"),
        ("a\t1,2,3\nb\t2,3,4", "", "ask format"),
        ("user\titems\na\t1,2\nb\t2", "format=adjacency", "a>1|a>2|b>2"),
        ("a: x y\nb: x", "format=adjacency", "a>x|a>y|b>x"),
    ]);
}

#[test]
fn a_matrix_is_told_from_a_list_of_numbers() {
    check(&[
        (",x,y\na,1,0\nb,2,1", "", "a>x|b>x|b>y"),
        ("name;x;y;z\na;1;;0\nb;0;0;1", "", "a>x|b>z"),
        ("\"x\" \"y\"\n\"a\" 1 0\n\"b\" 0 1", "", "a>x|b>y"),
        ("0 1 0 1\n1 0 0 0", "", "1>2|1>4|2>1"),
        ("0 1 1\n1 0 0\n1 1 0", "", "ask format"),
        ("a,1,0,0\nb,0,0,1", "", "ask format"),
        ("a,1,0,0\nb,0,0,1", "format=matrix", "a>1|b>3"),
        ("0 0 1\n0 1 1\n1 0 1", "", "0>0|0>1|1>0"),
        ("user,item,rating\n1,0,1\n2,1,0", "", "1>0|2>1"),
        (",x,y\na,1,0\nb,1,many", "format=matrix", "bad line 3"),
        (",x,x\na,1,0\nb,0,1", "", "malformed"),
        (",V1,V2\n2,11,7\n5,11,8\n6,12,7", "", "11>7|11>8|12>7"),
    ]);
}

#[test]
fn a_pivot_table_may_have_numbers_for_columns_and_totals() {
    check(&[
        ("user,101,102,103\na,2,0,1\nb,0,1,0", "", "a>101|a>103|b>102"),
        ("wer,7,9\na,1,0\nb,0,1", "format=matrix", "a>7|b>9"),
        ("c,1,2,3\na,2,0,1\nb,0,1,0", "format=matrix", "ask header"),
        ("Row Labels,x,y,z,Grand Total\na,1,1,,2\nb,,,1,1\nGrand Total,1,1,1,3", "", "a>x|a>y|b>z"),
        ("user,x,y,All\na,1,0,1\nb,0,1,1\nAll,1,1,2", "", "a>x|b>y"),
        ("user,x,All\na,1,0\nb,0,1", "", "a>x|b>All"),
    ]);
}

#[test]
fn a_column_that_the_format_cannot_use_is_refused() {
    check(&[
        ("*Vertices 2 1\n*Edges\n1 2", "left=2&right=1", "malformed"),
        ("user,x,y\na,1,0\nb,0,1", "time=x", "malformed"),
        ("a x y", "format=adjacency&left=1", "malformed"),
        ("a x y", "format=adjacency&time=none", "a>x|a>y"),
    ]);
}
