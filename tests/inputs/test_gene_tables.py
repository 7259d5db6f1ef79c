"""Genes and markers in tables whose columns need more than a title to be understood."""

import pytest

from scuddo import InputError
from tests.inputs.support import read_annotation, table

GENES = table(("chr1", n * 10**6, n * 10**6 + 500, f"G{n}", 0, "+") for n in range(1, 5))
SEURAT = ["p_val", "avg_log2FC", "pct.1", "pct.2", "p_val_adj"]
CONSERVED = ",".join(f"{group}_{title}" for group in ("CTRL", "STIM") for title in SEURAT)
CONSERVED += ",max_pval,minimump_p_val"


def conserved(first, second, adjusted=0):
    return f"0,{first},.9,.1,0,0,{second},.9,.1,{adjusted},0,0"


MARKERS = {
    "scanpy": (
        ",A 1_names,A 1_scores,A 1_pvals,A 1_pvals_adj,B_2_names,B_2_scores,"
        "B_2_pvals,B_2_pvals_adj\n"
        "0,G1,9,0,0,G3,9,0,0\n1,G2,8,0,0,G4,1,0.01,0.3\n2,G3,-9,0,0,G1,-9,0,0\n"
    ),
    "scanpy's tutorial": "A 1_n,A 1_p,B_2_n,B_2_p\nG1,0,G3,0\nG2,0,G4,0.9\n",
    "cell ranger": (
        "Feature ID,Feature Name,A 1 Mean Counts,A 1 Log2 fold change,A 1 Adjusted p value,"
        "B_2 Mean Counts,B_2 Log2 fold change,B_2 Adjusted p value\n"
        "ENSMUSG1,G1,3,2,0,1,-2,0\nENSMUSG2,G2,3,2,0,1,-2,0\n"
        "ENSMUSG3,G3,1,-2,0,3,2,0\nENSMUSG4,G4,1,0.1,1,1,0.1,1\n"
    ),
    "loupe": (
        "FeatureID,FeatureName,A 1 Average,A 1 Log2 Fold Change,A 1 P-Value,"
        "B_2 Average,B_2 Log2 Fold Change,B_2 P-Value\n"
        "E1,G1,3,2,0,1,-2,0\nE2,G2,3,2,0,1,-2,0\nE3,G3,1,-2,0,3,2,0\n"
    ),
    "conserved": (
        f"cluster_id,gene,{CONSERVED}\nA 1,G1,{conserved(2, 2)}\nA 1,G2,{conserved(1, 1)}\n"
        f"A 1,G3,{conserved(2, -2)}\nB_2,G3,{conserved(2, 2)}\nB_2,G4,{conserved(2, 2, 0.4)}\n"
    ),
    "allen": (
        "subclass_id,subclass_id_label,subclass_label,class_label,nt_type_label,"
        "subclass.markers.combo,subclass.tf.markers.combo\n"
        '1,001 A 1,A 1,Glut,Glut,"G1,G2",G4\n2,002 B_2,B_2,Glut,Glut,G3,G4\n'
    ),
    "allen's clusters": (
        "cluster_id,cluster_id_label,subclass_label,class_label,merfish.markers.combo,"
        "cluster.markers.combo,cluster.markers.combo (within subclass)\n"
        '1,A 1,S,Glut,G4,"G1,G2",G4\n2,B_2,S,Glut,G4,G3,G4\n'
    ),
}


@pytest.mark.parametrize("tool", MARKERS)
def test_markers(tmp_path, tool):
    annotation = read_annotation(tmp_path, genes=GENES, known_markers=MARKERS[tool])
    assert annotation.types == {"A 1": ["G1", "G2"], "B_2": ["G3"]}


@pytest.mark.parametrize("first", ["", "gene"])
def test_conditions_are_never_types(tmp_path, first):
    text = f"{first},{CONSERVED}\nG1,{conserved(2, 2)}\nG2,{conserved(2, 2)}\n"
    with pytest.raises(InputError, match="no column of types"):
        read_annotation(tmp_path, genes=GENES, known_markers=text)


GTF2BED = (
    'chr1\t999\t5000\tE1\t.\t-\tHAVANA\tgene\t.\tgene_id "E1"; gene_name "Abc"; level 2;\n'
    'chr1\t999\t1200\tE1\t.\t-\tHAVANA\texon\t.\tgene_id "E1"; gene_name "Abc"; exon_number 1;\n'
)
GFF2BED = (
    "chr1\t999\t5000\tE1\t.\t-\tHAVANA\tgene\t.\tID=E1;Name=Abc\n"
    "chr1\t999\t4000\tT1\t.\t-\tHAVANA\tmRNA\t.\tID=T1;Parent=E1;Name=Abc-201\n"
)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (GTF2BED, None),
        (GFF2BED, None),
        (GTF2BED, "name=10"),
        ('chr1\t999\t5000\t-\tgene_id "E1"; gene_name "Abc";\n', None),
    ],
)
def test_attributes_in_a_bed(tmp_path, text, columns):
    genes = read_annotation(tmp_path, settings={"gene_columns": columns}, genes=text).genes
    rows = zip(genes.name, genes.start, genes.end, genes.strand, strict=True)
    assert list(rows) == [("Abc", 999, 5000, "-")]


@pytest.mark.parametrize(
    ("written", "names"),
    [
        ("Abc nan NA Def", "Abc nan NA Def"),
        ("Abc NA NA Def", "Abc chr1:2000-2500 chr1:3000-3500 Def"),
    ],
)
def test_genes_named_as_missing_values_are(tmp_path, written, names):
    rows = [("chr1", n * 1000, n * 1000 + 500, name) for n, name in enumerate(written.split(), 1)]
    assert read_annotation(tmp_path, genes=table(rows)).genes.name.tolist() == names.split()
