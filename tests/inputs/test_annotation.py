"""Genes, known markers and tracks as people get and save them."""

import gzip

import pytest

import scuddo
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets import lines
from tests.inputs.advice import offered
from tests.inputs.support import annotated, layout_of
from tests.inputs.support import read_annotation as read


def gff(*rows):
    return "".join(
        f"{c}\tx\t{kind}\t{a}\t{b}\t.\t{s}\t.\t{more}\n" for c, kind, a, b, s, more in rows
    )


BED = "chr1\t1000\t90000\tAa\t0\t+\nchr2\t0\t50000\tBb\t0\t-\n"
FORMS = {
    "BED": BED,
    "gzipped BED": gzip.compress(BED.encode()),
    "BED from Windows": f"track name=x\nchrom\tstart\tend\n{BED}\n".replace("\n", "\r\n").encode(
        "utf-16"
    ),
    "BED from R": '"1" 1e+03 9e+04 "Aa" 0 "+"\n"2" 0 50000 "Bb" 0 "-"',
    "BED12 of transcripts": "chr1\t1000\t7000\tAa\t0\t+\t1000\t7000\t0\t1\t6000,\t0,\n"
    "chr1\t5000\t90000\tAa\t0\t+\nchr1_random\t0\t999000\tAa\t0\t+\nchr2\t0\t50000\tBb\t0\t-\n",
    "GENCODE GTF": "##description: annotation of the mouse genome (GRCm38), version M25\n"
    + gff(
        (
            "chr1",
            "gene",
            1001,
            90000,
            "+",
            'gene_id "ENSMUSG00000000001.4"; gene_name "Aa"; level 2;',
        ),
        ("chr1", "exon", 1001, 1100, "+", 'gene_id "ENSMUSG00000000001.4"; gene_name "Aa";'),
        ("chr2", "gene", 1, 50000, "-", 'gene_id "ENSMUSG00000000002.1"; gene_name "Bb";'),
    ),
    "UCSC GTF": gff(
        ("chr1", "exon", 1001, 1100, "+", 'gene_id "Aa"; transcript_id "NM_1";'),
        ("chr1", "exon", 80000, 90000, "+", 'gene_id "Aa"; transcript_id "NM_1";'),
        ("chr1", "transcript", 9000001, 9000900, "+", 'gene_id "Aa"; transcript_id "NM_1_2";'),
        ("chr2", "transcript", 1, 50000, "-", 'gene_id "7"; transcript_id "NM_2"; gene_name "Bb";'),
    ),
    "Ensembl GFF3": "##gff-version 3\n#!genome-build GRC GRCm38.p6\n"
    + gff(
        ("1", "chromosome", 1, 195471971, ".", "ID=chromosome:1"),
        ("1", "gene", 1001, 90000, "+", "ID=gene:G1;Name=Aa;description=a %3B b;gene_id=G1"),
        ("1", "mRNA", 1001, 90000, "+", "ID=transcript:T1;Parent=gene:G1;Name=Aa-201"),
        ("2", "ncRNA_gene", 1, 50000, "-", "ID=gene:G2;Name=B%62"),
    )
    + "###\n##FASTA\n>1\nACGT\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_genes(tmp_path, monkeypatch, form):
    monkeypatch.setattr(lines, "_BLOCK", 7)
    genes = read(tmp_path, genes=FORMS[form]).genes
    found = zip(genes.name, genes.chromosome, genes.start, genes.end, genes.strand, strict=True)
    assert list(found) == [("Aa", "chr1", 1000, 90000, "+"), ("Bb", "chr2", 0, 50000, "-")]


def test_genes_of_one_name_stay_apart(tmp_path):
    names = ["Y_RNA", "Y_RNA", "Y_RNA-1", "Y_RNA"]
    rows = [("1", "gene", n + 1, 99, "+", f"ID=G{n};Name={name}") for n, name in enumerate(names)]
    found = read(tmp_path, genes=gff(*rows)).genes.name.tolist()
    assert len(set(found)) == 4 and found[::2] == ["Y_RNA", "Y_RNA-1"]


@pytest.mark.parametrize(
    "table",
    [
        "type\tgene\nT 1\tAa\nT 1\tbb\n",
        "Gene symbol;Cell type\nAA;T 1\nENSMUSG00000000002;T 1\n",
        'cell_type,markers\nT 1,"Aa, Bb"\n',
        "T 1\tAa\tBb\n",
    ],
)
def test_known_markers_in_any_layout(tmp_path, table):
    assert read(tmp_path, genes=FORMS["GENCODE GTF"], known_markers=table).types == {
        "T 1": ["Aa", "Bb"]
    }


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"genes": ""}, "my genes: holds no genes"),
        (
            {"genes": BED + "chr1\t900\t100\tCc\n"},
            "my genes, line 3: '900' to '100' is no interval",
        ),
        ({"genes": FORMS["UCSC GTF"] + "chr2\tx\texon\t5"}, "line 5: has 4 of the 9 columns"),
        ({"genes": gzip.compress(BED.encode() * 9000)[:-30]}, "truncated"),
        ({"genes": "#!genome-build GRCm39\n" + BED}, "another assembly.*names mm39.*on mm10"),
        ({"genes": BED.replace("Aa", "ENSG00000000003")}, "another species.*human"),
        ({"genes": BED.replace("chr", "scaffold")}, "none of its chromosomes"),
        ({"genes": BED + "chr21\t5\t9\tCc\n"}, "another species or assembly.*does not exist"),
        ({"known_markers": "type\tgene\nT\tAa\n"}, "Give --genes too"),
        ({"genes": BED, "known_markers": "type\tgene\nT\tZz\n"}, r"none of its genes \(Zz\)"),
        ({"compartment_track": BED}, "has no values that differ in column 5"),
        ({"compartment_track": "1 0 5 .1\n1 5 9 .2\n1 9 12 Aa\n"}, "line 3: the value 'Aa' is not"),
        ({"compartment_track": b"\x26\xfc\x8f\x88" + bytes(99)}, "bigWigToBedGraph"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, given, message):
    with pytest.raises(scuddo.InputError, match=message):
        read(tmp_path, **given)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mm9.genes.bed", "hg19.genes.bed", "mm10.cpg.bedGraph"])
def test_a_real_annotation_fits_only_its_own_assembly(annotation, name):
    given = {
        "genes" if "genes" in name else "compartment_track": Named(annotation / f"{name}.gz", name)
    }
    for genome in ("mm9", "mm10", "hg19", "hg38"):
        if name.startswith(genome):
            assert annotated(given, layout_of(genome, ("chr1",))).notes == []
        elif (name[:3], genome[:2]) != ("mm9", "hg"):  # chr1 to chr8 of a mouse fit in a human's
            with pytest.raises(scuddo.InputError, match="another species or assembly"):
                annotated(given, layout_of(genome, ("chr1",)))


def test_a_bad_annotation_stops_the_run_before_anything_is_read(run, tmp_path):
    (tmp_path / "genes.bed").write_text("chr1\t0\t900000000\tAa\n")
    with pytest.raises(scuddo.InputError, match="another species or assembly"):
        run(genes=tmp_path / "genes.bed", outdir=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_letters_of_gene_names_survive_any_encoding(tmp_path, encoding):
    genes = read(tmp_path, genes=BED.replace("Aa", "Müller\u20131").encode(encoding)).genes
    assert genes.name.tolist() == ["Müller\u20131", "Bb"]


UCSC = "{0}\tchr1\t+\t1000\t90000\t1000\t90000\t2\t1000,5000,\t2000,90000,{2}\n" + (
    "{1}\tchr2\t-\t0\t50000\t0\t50000\t1\t0,\t50000,{3}\n"
)
SIBLINGS = {
    "refFlat": UCSC.format("Aa\tNM_1", "Bb\tNM_2", "", ""),
    "genePredExt": UCSC.format("NM_1", "NM_2", "\t0\tAa\tcmpl", "\t0\tBb\tcmpl"),
    "Table Browser": "#bin\tname\tchrom\tstrand\ttxStart\ttxEnd\tname2\n"
    "5\tNM_1\tchr1\t+\t1000\t7000\tAa\n5\tNM_3\tchr1\t+\t6000\t90000\tAa\n"
    "9\tNM_2\tchr2\t-\t0\t50000\tBb\n",
    "BioMart": "Gene stable ID,Gene start (bp),Gene end (bp),Strand,Gene name,"
    "Chromosome/scaffold name\nENSMUSG00000000001,1001,90000,1,Aa,1\nG2,1,50000,-1,Bb,2\n",
    "GRanges with row names": "seqnames start end width strand\n"
    "Aa chr1 1001 90000 89000 +\nBb chr2 1 50000 50000 -\n",
    "SAF": "GeneID\tChr\tStart\tEnd\tStrand\nAa\tchr1\t1001\t90000\t+\nBb\tchr2\t1\t50000\t-\n",
    "symbol after the strand": "chr1\t1000\t90000\tNM_1\t0\t+\tAa\n"
    "chr2\t0\t50000\tNM_2\t0\t-\tBb\n",
    "a row of sums": BED + "Total\t1000\t140000\n",
    "accessions": BED.replace("chr1", "NC_000067.6").replace("chr2", "CM000995.2"),
    "comments after rows": gff(
        ("1", "gene", 1001, 90000, "+", 'gene_id "1"; note ""; gene_name "Aa"; # gene_name "Old"'),
        ("2", "gene", 1, 50000, "-", 'gene_id "2"; note "#2"; gene_name "Bb";\t# gene_name no'),
    ),
    "other types, and parts before their gene": gff(
        ("1", "exon", 1001, 1100, "+", "Parent=T1"),
        ("1", "mRNA", 1001, 90000, "+", "ID=T1;Parent=G1"),
        ("1", "transposable_element_gene", 1001, 90000, "+", "ID=G1;Name=Aa"),
        ("2", "processed_transcript", 1, 50000, "-", "ID=gene:G2;Name=Bb"),
    ),
    "a gene without its row": gff(
        ("1", "gene", 1001, 90000, "+", 'gene_id "Aa";'),
        ("1", "exon", 1001, 1100, "+", 'gene_id "Aa"; transcript_id "T1";'),
        ("2", "exon", 1, 50000, "-", 'gene_id "Bb"; transcript_id "T2";'),
    ),
    "NCBI's GFF3 of any species": gff(
        ("NC_9.1", "region", 1, 195471971, "+", "ID=a;chromosome=1;genome=chromosome"),
        ("NC_9.1", "gene", 1001, 90000, "+", "ID=gene-Aa;Name=Aa"),
        ("NT_1.1", "region", 1, 999999, "+", "ID=b;chromosome=2;genome=genomic"),
        ("NT_1.1", "gene", 1, 900000, "+", "ID=gene-Cc;Name=Cc"),
        ("NC_000068.7", "pseudogene", 1, 50000, "-", "ID=gene-Bb;Name=Bb"),
    ),
}


@pytest.mark.parametrize("form", SIBLINGS)
def test_other_tools_give_the_same_genes(tmp_path, form):
    genes = read(tmp_path, genes=SIBLINGS[form]).genes
    found = zip(genes.name, genes.chromosome, genes.start, genes.end, genes.strand, strict=True)
    assert list(found) == [("Aa", "chr1", 1000, 90000, "+"), ("Bb", "chr2", 0, 50000, "-")]


@pytest.mark.parametrize(
    ("table", "negative"),
    [
        ("type,gene\nT 1,Aa\nt  1,Bb\n", {}),
        ('"","p_val_adj","avg_logFC","cluster"\n"Aa",0,1,"T 1"\n"Bb",0,2,"T 1"\n"Aa",0,-1,"U"', {}),
        ("cellType\tcellName\tgeneSymbol\nNormal cell\tT 1\t[Aa, Bb]\n", {}),
        ("cell_type,marker_1,marker_2\nT 1,Aa,Bb\n", {}),
        ("Aa\tT 1\nBb\tT 1\n", {}),
        ("T 1\nAa\nBb\n", {}),
        ("T 1,U,Remarks\nAa,Zz,checked\nBb,Yy,checked\n", {}),
        ("gene,cluster,\nAa,T 1,0\nBb,T 1,1\nAa,T 1,2\n", {}),
        ("type,gene,direction\nT 1,Aa,up\nT 1,Bb,up\nT 1,Cc,down\n", {"T 1": ["Cc"]}),
    ],
)
def test_other_tools_give_the_same_markers(tmp_path, table, negative):
    found = read(tmp_path, genes=BED + "chr2\t9\t99\tCc\t0\t+\n", known_markers=table)
    assert (found.types, found.negative_markers) == ({"T 1": ["Aa", "Bb"]}, negative)


def test_one_tissue_of_a_database(tmp_path):
    given = {"genes": BED, "known_markers": "tissueType,cellName,gene\nEye,T,Aa\nBrain,T,Bb\n"}
    found = read(tmp_path, **given)
    assert found.types == {"T": ["Aa", "Bb"]}
    (tissue,) = offered(found.notes[0], "--marker-tissue")
    assert read(tmp_path, settings={"marker_tissue": tissue}, **given).types == {"T": ["Bb"]}


@pytest.mark.parametrize(
    ("setting", "given", "readings"),
    [
        ("gene_columns", {"genes": "chr1\t0\t90\tAa\tx9\n"}, [["Aa"], ["x9"]]),
        (
            "track_columns",
            {"compartment_track": "chrom start end GC weight E1\n1 0 5 .1 1 3\n1 5 9 .2 1 -4\n"},
            [[0.1, 0.2], [3, -4]],
        ),
        ("track_columns", {"compartment_track": "1 0 5 1 3\n1 5 9 2 4\n"}, [[1, 2], [3, 4]]),
        (
            "marker_columns",
            {"genes": BED, "known_markers": "class,subclass,gene\nA,B,Aa\n"},
            [{"A": ["Aa"]}, {"B": ["Aa"]}],
        ),
        (
            "marker_columns",
            {"genes": BED, "known_markers": "Aa,Bb\nAa,Bb\n"},
            [{"Aa": ["Bb"]}, {"Aa": ["Aa"], "Bb": ["Bb"]}, {"Bb": ["Aa"]}],
        ),
    ],
)
def test_each_of_two_readings_is_offered(tmp_path, setting, given, readings):
    with pytest.raises(scuddo.InputError, match="does not settle") as caught:
        read(tmp_path, **given)
    choices = offered(str(caught.value), "--" + setting.replace("_", "-"))
    found = [read(tmp_path, settings={setting: each}, **given) for each in choices]
    assert [a.types or list(a.track.value if a.track else a.genes.name) for a in found] == readings


@pytest.mark.parametrize(
    "table",
    [
        "chr1\t0\t0.5\nchr1\t100\t0.25\n",
        "chr;mid;CpG\n1;50;0,5\n1;150;0,25\n",
        "chrom\tstart\tend\tweight\tE1\tE2\n1\t0\t100\t\t.5\t9\n1\t100\t200\t1\t.25\t8\n1\t200\t300\n",
        "chr1\t0\t100\tpeak_1\t0.5\t+\nchr1\t100\t200\tpeak_2\t0.25\t-\n",
    ],
)
def test_other_tools_give_the_same_track(tmp_path, table):
    track = read(tmp_path, compartment_track=table).track
    assert [*zip(track.start, track.end, track.value, strict=True)] == [
        (0, 100, 0.5),
        (100, 200, 0.25),
    ]
