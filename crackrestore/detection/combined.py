"""The default detector: the network's scores, overruled by the conservator's verdicts on clusters."""

from crackrestore.detection.classical import borders, cleanup
from crackrestore.detection.classical.scoring import rate_segments
from crackrestore.detection.network.scoring import network_scores
from crackrestore.detection.responses import DetectorResponses
from crackrestore.detection.scores import CERTAIN_LOGIT, IMPOSSIBLE_LOGIT, Scores, promote
from crackrestore.imaging import dilate, upsample
from crackrestore.recipe import Recipe


def combined_scores(responses: DetectorResponses, recipe: Recipe, voters: tuple[str, ...]) -> Scores:
    """The classical detectors run only where there are verdicts to obey."""
    learned = network_scores(responses)
    if not recipe.clusters:
        return learned
    segments = responses.segments(voters)
    ratings, verdicts = rate_segments(segments, responses, recipe)
    rated, damage = segments.to_map(ratings, IMPOSSIBLE_LOGIT), learned.damage.copy()
    verdict = segments.to_map(verdicts, 0)
    # A rejected segment takes its borders with it, but not the cracks of other clusters that touch it.
    rejected = dilate(verdict < 0, borders.HALO) & ~dilate((verdict >= 0) & (rated > cleanup.PLAUSIBLE), 1)
    damage[upsample(rejected | (verdict < 0), responses.reduction)] = IMPOSSIBLE_LOGIT
    return promote(
        learned._replace(damage=damage), responses, upsample(verdict > 0, responses.reduction), CERTAIN_LOGIT
    )
