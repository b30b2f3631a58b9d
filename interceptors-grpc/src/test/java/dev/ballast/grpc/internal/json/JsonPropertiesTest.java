package dev.ballast.grpc.internal.json;

import static com.google.protobuf.ExtensionRegistry.getEmptyRegistry;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import com.google.protobuf.ByteString;
import com.google.protobuf.FieldMask;
import com.google.protobuf.Int32Value;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.Durations;
import com.google.protobuf.util.JsonFormat;
import com.google.protobuf.util.Structs;
import com.google.protobuf.util.Timestamps;
import com.google.protobuf.util.Values;
import dev.ballast.grpc.payload.v1.Sample;
import dev.ballast.grpc.payload.v1.Vault;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.statistics.Statistics;
import net.jqwik.api.statistics.StatisticsReport;

/** The strict pass against {@link JsonFormat}: it lets through all that that prints, and changes nothing that it reads. */
class JsonPropertiesTest {
    private static final JsonFormat.TypeRegistry TYPES =
            JsonFormat.TypeRegistry.newBuilder().add(Sample.getDescriptor()).build();
    private static final List<String> PIECES = List.of(
            "\"",
            "\\",
            "\\u00e9",
            "\\ud83d",
            "{",
            "}",
            "[",
            "]",
            ",",
            ":",
            " ",
            "\t",
            "-",
            ".",
            "0",
            "9",
            "e",
            "null",
            "true",
            "é",
            "\"count\":1,");

    @Property(seed = "1", tries = 400)
    void whateverJsonFormatPrintsIsReadBack(@ForAll long seed, @ForAll boolean protoNames, @ForAll boolean enumNumbers)
            throws InvalidProtocolBufferException {
        Sample sample = sample(new Random(seed), 2);
        JsonFormat.Printer printer = JsonFormat.printer().usingTypeRegistry(TYPES);
        printer = protoNames ? printer.preservingProtoFieldNames() : printer.omittingInsignificantWhitespace();
        String json = (enumNumbers ? printer.printingEnumsAsInts() : printer).print(sample);

        assertThat(new JsonCodec(true, false, TYPES, getEmptyRegistry())
                        .parse(json.getBytes(UTF_8), Sample.getDefaultInstance(), null))
                .isEqualTo(sample);
        assertThat(QuickJson.read(json)).isNotNull();
    }

    @Property(seed = "2", tries = 2000)
    @StatisticsReport(onFailureOnly = true)
    void damagedTextIsRefusedWithAReasonOrReadAsJsonFormatReadsIt(
            @ForAll long seed, @ForAll @IntRange(max = 1000) int salt) throws InvalidProtocolBufferException {
        Random random = new Random(seed + salt);
        StringBuilder json =
                new StringBuilder(JsonFormat.printer().usingTypeRegistry(TYPES).print(sample(random, 1)));
        int at = random.nextInt(json.length());
        json.replace(at, at + random.nextInt(2), PIECES.get(random.nextInt(PIECES.size())));

        Statistics.collect(JsonFuzzer.accepts(json.toString().getBytes(UTF_8)));

        Statistics.coverage(coverage -> List.of(true, false)
                .forEach(accepted -> coverage.check(accepted).percentage(share -> share > 10)));
    }

    private static Sample sample(Random random, int depth) {
        Sample.Builder sample = Sample.newBuilder();
        List<Runnable> fields = new ArrayList<>(List.of(
                () -> sample.setDisplayName(text(random)),
                () -> sample.setCount((int) integer(random)).setSmallId((int) integer(random)),
                () -> sample.setTotal(integer(random)).setLargeId(integer(random)),
                () -> sample.setRatio((float) floating(random)).setScore(floating(random)),
                () -> sample.setActive(true).setBlob(ByteString.copyFromUtf8(text(random))),
                () -> sample.setRoleValue(random.nextInt(3)).addRolesValue(random.nextInt(3)),
                () -> sample.putNames((int) integer(random), text(random)),
                () -> sample.putVaults(
                        text(random), Vault.newBuilder().setPin(integer(random)).build()),
                () -> sample.setEmail(text(random)),
                () -> sample.setPhone(text(random)),
                () -> sample.setCreated(Timestamps.fromNanos(integer(random) / 2))
                        .setTtl(Durations.fromNanos(integer(random))),
                () -> sample.setMask(FieldMask.newBuilder().addPaths("display_name"))
                        .setLimit(Int32Value.of((int) integer(random))),
                () -> sample.setAttributes(
                        Structs.of(text(random), Values.of(random.nextGaussian()), "none", Values.ofNull())),
                () -> sample.setAnything(Values.of(List.of(Values.of(text(random)), Values.of(false))))));
        if (depth > 0) {
            fields.add(() -> sample.addChildren(sample(random, depth - 1)));
            fields.add(() -> sample.setExtra(
                    Any.pack(Sample.newBuilder().setDisplayName(text(random)).build())));
        }
        fields.stream().filter(field -> random.nextInt(3) == 0).forEach(Runnable::run);
        return sample.build();
    }

    private static long integer(Random random) {
        return random.nextLong() >> random.nextInt(Long.SIZE);
    }

    private static double floating(Random random) {
        return random.nextBoolean() ? random.nextGaussian() * 1e-30 * Math.pow(10, random.nextInt(80)) : Double.NaN;
    }

    private static String text(Random random) {
        StringBuilder text = new StringBuilder();
        random.ints(random.nextInt(6), 0, 4)
                .forEach(range -> text.appendCodePoint(
                        switch (range) {
                            case 0 -> random.nextInt(0x80);
                            case 1 -> 0x80 + random.nextInt(0xD000);
                            case 2 -> 0x10000 + random.nextInt(0x10000);
                            default -> '"';
                        }));
        return text.toString();
    }
}
