"""Genes, known markers and tracks as people get and save them."""

import gzip

import pytest

import scuddo
from scuddo._maps import Layout
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets import lines
from scuddo.stages.annotate import annotate


def layout_of(genome, names=("chr1", "chr2")):
    return Layout(names, tuple(GENOMES[genome][name] for name in names), 10_000)


def read(folder, layout=None, **texts):
    for setting, text in texts.items():
        (folder / setting).write_bytes(text if isinstance(text, bytes) else text.encode())
    return annotate({s: Named(folder / s, f"my {s}") for s in texts}, layout or layout_of("mm10"))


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
            assert annotate(given, layout_of(genome, ("chr1",))).notes == []
        elif (name[:3], genome[:2]) != ("mm9", "hg"):  # chr1 to chr8 of a mouse fit in a human's
            with pytest.raises(scuddo.InputError, match="another species or assembly"):
                annotate(given, layout_of(genome, ("chr1",)))


def test_a_bad_annotation_stops_the_run_before_anything_is_read(run, tmp_path):
    (tmp_path / "genes.bed").write_text("chr1\t0\t900000000\tAa\n")
    with pytest.raises(scuddo.InputError, match="another species or assembly"):
        run(genes=tmp_path / "genes.bed", outdir=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_letters_of_gene_names_survive_any_encoding(tmp_path, encoding):
    genes = read(tmp_path, genes=BED.replace("Aa", "Müller\u20131").encode(encoding)).genes
    assert genes.name.tolist() == ["Müller\u20131", "Bb"]
