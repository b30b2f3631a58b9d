package dev.ballast.examples;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.simpleNameEndingWith;
import static com.tngtech.archunit.core.domain.properties.HasName.Predicates.name;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.StatusRuntimeException;
import java.util.stream.Stream;
import org.jspecify.annotations.NullMarked;
import org.junit.jupiter.api.Test;

/** The boundaries in docs/architecture.md. It stands here because this module sees all published ones. */
class ArchitectureTest {
    private static final JavaClasses PUBLISHED =
            new ClassFileImporter().importPackages("dev.ballast.core", "dev.ballast.grpc", "dev.ballast.armeria");

    @Test
    void coreKnowsOfGrpcOnlyStatusAndMetadata() {
        classes()
                .that()
                .resideInAPackage("dev.ballast.core..")
                .should()
                .onlyDependOnClassesThat(resideInAnyPackage(
                                "dev.ballast.core..",
                                "java..",
                                "com.sun.management..",
                                "org.jspecify..",
                                "org.slf4j..",
                                "io.github.resilience4j..",
                                "io.micrometer..")
                        .or(belongToAnyOf(
                                Status.class,
                                Status.Code.class,
                                StatusException.class,
                                StatusRuntimeException.class,
                                Metadata.class))
                        .or(name(Status.Code[].class.getName())))
                .check(PUBLISHED);
    }

    @Test
    void theGrpcModuleKnowsNoTransport() {
        noClasses()
                .that()
                .resideInAPackage("dev.ballast.grpc..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(
                        "dev.ballast.armeria..",
                        "com.linecorp..",
                        "io.netty..",
                        "io.grpc.netty..",
                        "io.grpc.okhttp..",
                        "io.grpc.inprocess..",
                        "io.grpc.internal..")
                .check(PUBLISHED);
    }

    @Test
    void theAdaptersKnowNoStageAndNoJson() {
        noClasses()
                .that()
                .resideInAPackage("..internal.adapter..")
                .should()
                .dependOnClassesThat(resideInAPackage("dev.ballast..internal..")
                        .and(not(resideInAnyPackage(
                                "..internal.adapter..", "..pipeline", "..library", "..time", "..text")))
                        .or(resideInAnyPackage("com.google.gson..", "com.google.protobuf.util.."))
                        .or(resideInAPackage("dev.ballast..").and(simpleNameEndingWith("Options"))))
                .check(PUBLISHED);
    }

    @Test
    void thePipelineKnowsNoStage() {
        noClasses()
                .that()
                .resideInAPackage("..internal.pipeline")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("..internal.stage..", "..telemetry", "..state", "..timelimit")
                .check(PUBLISHED);
    }

    @Test
    void noStageUsesAnother() {
        slices().matching("..internal.stage.(*)..")
                .should()
                .notDependOnEachOther()
                .check(PUBLISHED);
    }

    @Test
    void noTwoClassesShareAName() {
        assertThat(PUBLISHED.stream()
                        .filter(JavaClass::isTopLevelClass)
                        .map(JavaClass::getSimpleName)
                        .filter(name -> !name.equals("package-info")))
                .isNotEmpty()
                .doesNotHaveDuplicates();
    }

    @Test
    void onlyTheEnvironmentReadsTheClock() {
        noClasses()
                .that()
                .resideInAnyPackage("dev.ballast.core..", "dev.ballast.grpc..")
                .and()
                .resideOutsideOfPackage("..internal.time")
                .should()
                .callMethod(System.class, "nanoTime")
                .orShould()
                .callMethod(System.class, "currentTimeMillis")
                .check(PUBLISHED);
    }

    @Test
    void packagesFormNoCycle() {
        slices().matching("dev.ballast.(**)").should().beFreeOfCycles().check(PUBLISHED);
    }

    @Test
    void everyPackageIsNullMarked() {
        assertThat(PUBLISHED.stream().map(JavaClass::getPackage).distinct())
                .isNotEmpty()
                .allMatch(javaPackage -> javaPackage.isAnnotatedWith(NullMarked.class));
    }

    @Test
    void thePublicApiShowsNoInternalType() {
        Stream<JavaClass> shown = PUBLISHED.stream()
                .filter(type -> type.getModifiers().contains(JavaModifier.PUBLIC) && !isInternal(type))
                .flatMap(type -> Stream.concat(
                        type.getAllRawInterfaces().stream(),
                        type.getAllMembers().stream()
                                .filter(member -> member.getModifiers().contains(JavaModifier.PUBLIC)
                                        || member.getModifiers().contains(JavaModifier.PROTECTED))
                                .flatMap(member -> Stream.concat(
                                        Stream.of(member.getOwner()), member.getAllInvolvedRawTypes().stream()))));
        assertThat(shown).isNotEmpty().noneMatch(ArchitectureTest::isInternal);
    }

    private static boolean isInternal(JavaClass type) {
        return type.getPackageName().startsWith("dev.ballast")
                && type.getPackageName().contains(".internal");
    }
}
