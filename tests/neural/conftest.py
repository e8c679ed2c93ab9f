import pytest

import beamparse
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN


@pytest.fixture(scope="session")
def tiny_encoder(tmp_path_factory):
    import tokenizers
    import torch
    import transformers

    folder = tmp_path_factory.mktemp("encoder")
    sentences = [*beamparse.read(SAMPLE_TRAIN), *beamparse.read(SAMPLE_DEV)]
    forms = sorted({word.form for each in sentences for word in each.words})
    pieces = {piece: n for n, piece in enumerate(["[PAD]", "[UNK]", "[CLS]", "[SEP]", *forms])}
    tokeniser = tokenizers.Tokenizer(tokenizers.models.WordPiece(pieces, unk_token="[UNK]"))
    tokeniser.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    tokeniser.post_processor = tokenizers.processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokeniser).save_pretrained(folder)
    sizes = {"hidden_size": 32, "intermediate_size": 32, "max_position_embeddings": 14}
    settings = transformers.BertConfig(
        vocab_size=len(pieces), num_hidden_layers=1, num_attention_heads=2, **sizes
    )
    # With a rare draw of weights, ten dev sentences choose an epoch that has learned too little.
    torch.manual_seed(0)
    transformers.BertModel(settings).save_pretrained(folder)
    return folder
