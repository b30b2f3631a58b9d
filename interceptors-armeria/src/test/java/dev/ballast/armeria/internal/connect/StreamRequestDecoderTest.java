package dev.ballast.armeria.internal.connect;

import static dev.ballast.armeria.connect.Wire.concat;
import static dev.ballast.armeria.connect.Wire.envelope;
import static dev.ballast.armeria.connect.Wire.gzip;
import static dev.ballast.armeria.connect.Wire.prefix;
import static dev.ballast.armeria.internal.connect.ConnectFuzzer.LIMIT;
import static dev.ballast.armeria.internal.connect.ConnectFuzzer.decode;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.linecorp.armeria.common.HttpData;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;

class StreamRequestDecoderTest {

    /** One message as sent, and the plain frame it should become. */
    record Sent(HttpData wire, HttpData frame) {}

    @Provide
    Arbitrary<List<Sent>> streams() {
        return Combinators.combine(Arbitraries.bytes().array(byte[].class).ofMaxSize(300), Arbitraries.of(true, false))
                .as((payload, compressed) -> new Sent(
                        HttpData.wrap(compressed ? envelope(1, gzip(payload)) : envelope(0, payload)),
                        HttpData.wrap(envelope(0, payload))))
                .list()
                .ofMinSize(1)
                .ofMaxSize(6);
    }

    @Property(seed = "1", tries = 300)
    void messagesComeOutTheSameWhereverTheNetworkCutsThem(@ForAll("streams") List<Sent> sent, @ForAll Random cuts) {
        byte[] frames = concat(sent.stream().map(each -> each.frame().array()).toArray(byte[][]::new));

        assertThat(decode(wire(sent), cuts, LIMIT)).isEqualTo(frames);
    }

    @Property(seed = "2", tries = 300)
    void aBodyThatEndsInsideAnEnvelopeIsTruncated(@ForAll("streams") List<Sent> sent, @ForAll Random cuts) {
        byte[] wire = wire(sent);
        int missing = 1 + cuts.nextInt(sent.get(sent.size() - 1).wire().length() - 1);

        assertThatThrownBy(() -> decode(Arrays.copyOf(wire, wire.length - missing), cuts, LIMIT))
                .hasMessageContaining("INVALID_ARGUMENT: Truncated envelope");
    }

    @Property(seed = "3", tries = 300)
    void aLengthOverTheLimitIsRefusedFromThePrefixAlone(
            @ForAll("streams") List<Sent> before,
            @ForAll @IntRange(max = 1) int flags,
            @ForAll @LongRange(min = LIMIT + 1, max = 0xFFFFFFFFL) long length,
            @ForAll Random cuts) {
        assertThatThrownBy(() -> decode(concat(wire(before), prefix(flags, (int) length)), cuts, LIMIT))
                .hasMessageContaining("RESOURCE_EXHAUSTED: Envelope of " + length + " bytes");
    }

    @Property(seed = "4", tries = 100)
    void withNoRequestLimitCompressedEnvelopesAreStillBounded(
            @ForAll @LongRange(min = (64 << 20) + 1, max = 0xFFFFFFFFL) long length, @ForAll Random cuts) {
        assertThatThrownBy(() -> decode(prefix(1, (int) length), cuts, 0))
                .hasMessageContaining("exceeds the limit of 67108864 bytes");
    }

    @Property(seed = "5", tries = 1000)
    void aDamagedBodyGivesWholeFramesOrAStatusThatNamesTheCause(
            @ForAll("streams") List<Sent> sent, @ForAll @Size(min = 1, max = 4) byte[] damage, @ForAll Random random) {
        byte[] wire = wire(sent);
        for (byte value : damage) {
            wire[random.nextInt(wire.length)] = value;
        }

        ConnectFuzzer.checkBody(wire, random);
    }

    private static byte[] wire(List<Sent> sent) {
        return concat(sent.stream().map(each -> each.wire().array()).toArray(byte[][]::new));
    }
}
