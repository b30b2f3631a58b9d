package dev.ballast.benchmarks.rpc;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ProofTest {
    @ParameterizedTest
    @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "ECHOES")
    void aBareServerFailsEveryProofOfAGuard(Proof proof) {
        try (Rig bare = Rig.bare()) {
            assertThatThrownBy(() -> proof.require(bare)).hasMessageContaining("does not do its work: " + proof);
        }
    }
}
