import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='User',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('password', models.CharField(max_length=128, verbose_name='password')),
                ('last_login', models.DateTimeField(blank=True, null=True, verbose_name='last login')),
                ('email', models.EmailField(max_length=254, unique=True, verbose_name='e-mail')),
                ('name', models.CharField(blank=True, max_length=200)),
                ('role', models.CharField(blank=True, choices=[('viewer', 'Viewer'), ('clerk', 'Clerk'), ('manager', 'Manager')], max_length=10, verbose_name='staff role')),
                ('is_active', models.BooleanField(default=True, verbose_name='can sign in')),
            ],
            options={
                'ordering': ['email'],
            },
        ),
        migrations.CreateModel(
            name='Account',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=40, unique=True, verbose_name='account number')),
                ('name', models.CharField(db_index=True, max_length=200)),
                ('customer_class', models.CharField(choices=[('business', 'Business'), ('residential', 'Residential')], default='business', max_length=12, verbose_name='class')),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='billing e-mail')),
                ('address', models.TextField(blank=True, max_length=500, verbose_name='billing address')),
                ('tariff', models.CharField(max_length=40)),
                ('time_zone', models.CharField(max_length=64)),
                ('jurisdictions', models.CharField(blank=True, help_text="Separated by semicolons. Federal taxes and the tariff's state always apply.", max_length=200, verbose_name='tax jurisdictions')),
                ('has_disability_certificate', models.BooleanField(default=False, help_text='A certified disability can make directory assistance free.')),
                ('wants_forecast_mail', models.BooleanField(default=True, verbose_name='warn of shortfalls by e-mail')),
                ('start_date', models.DateField()),
                ('end_date', models.DateField(blank=True, help_text='The first day after closing.', null=True)),
                ('cycle_day', models.PositiveSmallIntegerField(default=1)),
                ('earlier_cycle_days', models.JSONField(blank=True, default=list)),
                ('unbilled_from', models.DateField(help_text='The first day that no bill covers yet.')),
                ('taken_over_date', models.DateField(blank=True, help_text='The first day that the previous system did not bill.', null=True)),
                ('opening_balance_cents', models.BigIntegerField(default=0)),
            ],
            options={
                'ordering': ['number'],
            },
        ),
        migrations.CreateModel(
            name='Btn',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(db_index=True, max_length=10)),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='btns', to='accounts.account')),
            ],
            options={
                'verbose_name': 'BTN',
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Group',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(max_length=40, verbose_name='aggregation ID')),
                ('opening_revenue_cents', models.BigIntegerField(default=0)),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='groups', to='accounts.account')),
                ('pools_into', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='guests', to='accounts.group')),
                ('primary', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='accounts.btn')),
            ],
            options={
                'verbose_name': 'aggregation ID',
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Membership',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start_date', models.DateField()),
                ('end_date', models.DateField(blank=True, null=True)),
                ('btn', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='memberships', to='accounts.btn')),
                ('group', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='memberships', to='accounts.group')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Number',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start_date', models.DateField()),
                ('end_date', models.DateField(blank=True, null=True)),
                ('digits', models.CharField(db_index=True, max_length=10)),
                ('label', models.CharField(blank=True, max_length=60)),
                ('btn', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='numbers', to='accounts.btn')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Access',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('role', models.CharField(choices=[('owner', 'Owner'), ('viewer', 'Viewer')], default='owner', max_length=10)),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='accesses', to=settings.AUTH_USER_MODEL)),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='accesses', to='accounts.account')),
            ],
            options={
                'verbose_name_plural': 'accesses',
                'constraints': [models.UniqueConstraint(fields=('user', 'account'), name='access_once')],
            },
        ),
        migrations.AddConstraint(
            model_name='btn',
            constraint=models.UniqueConstraint(fields=('account', 'number'), name='btn_once'),
        ),
        migrations.AddConstraint(
            model_name='group',
            constraint=models.UniqueConstraint(condition=models.Q(('pools_into', None)), fields=('account', 'code'), name='code_once'),
        ),
        migrations.AddConstraint(
            model_name='membership',
            constraint=models.UniqueConstraint(condition=models.Q(('end_date', None)), fields=('btn',), name='one_current_group'),
        ),
        migrations.AddConstraint(
            model_name='number',
            constraint=models.UniqueConstraint(condition=models.Q(('end_date', None)), fields=('digits',), name='one_current_owner'),
        ),
    ]
